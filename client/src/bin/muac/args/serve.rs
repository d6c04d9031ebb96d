//! The flags of `muac serve`. Doc comments here are the help text.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use axum::http::HeaderValue;
use clap::Args;

use super::values::{interval, origin, seconds};
use crate::logging::LogFormat;

#[derive(Args)]
pub struct Serve {
    /// Where to listen. Port 0 picks a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080")]
    pub listen: SocketAddr,
    /// A name by which others reach this server, as in cards.example.org. Repeat it for more
    #[arg(long = "host", value_name = "NAME")]
    pub hosts: Vec<String>,
    /// Let this site's scripts call the API, as in https://game.example.org. Repeat it for more
    #[arg(long = "allow-origin", value_name = "URL", value_parser = origin)]
    pub origins: Vec<HeaderValue>,
    /// Serve a lively market on a throw-away embedded chain
    #[arg(long)]
    pub demo: bool,
    /// Add a screen on which the users of this want list join its trade
    #[arg(long, value_name = "WANTS", requires = "moderator", conflicts_with = "demo")]
    pub trade: Option<PathBuf>,
    /// The account that will settle that trade
    #[arg(long, value_name = "NAME", requires = "trade")]
    pub moderator: Option<String>,
    /// Take the cards' titles, traits and pictures from this folder, which `muac admin catalog` can fill
    #[arg(long, value_name = "FOLDER")]
    pub catalog: Option<PathBuf>,
    /// Drop the index of past activity, and read it anew as far as the node has it
    #[arg(long)]
    pub reindex: bool,
    /// Settle wishes for everyone at this interval, such as 10m, with your key
    #[arg(long, value_name = "TIME", value_parser = interval)]
    pub clear_every: Option<Duration>,
    /// The most that this may take in fees and deposits. It is needed where the money is real
    #[arg(long, value_name = "AMOUNT", requires = "clear_every")]
    pub budget: Option<String>,
    /// The longest that one search may take
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    pub time_limit: Duration,
    /// How long a player may take to agree to a plan, or to sign in their wallet
    #[arg(long, value_name = "TIME", default_value = "5m", value_parser = interval)]
    pub signing_time: Duration,
    /// How long to wait at the start for a node that is out of reach or still syncing
    #[arg(long, value_name = "TIME", default_value = "10m", value_parser = interval)]
    pub wait_for_node: Duration,
    /// How the log on standard error is written
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    pub log_format: LogFormat,
}
