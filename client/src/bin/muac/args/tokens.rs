//! The commands for anyone's own collections, sets and facts. Doc comments here are the help text.

use std::path::PathBuf;

use clap::{Args, Subcommand, value_parser};

use super::values::name;

#[derive(Args)]
pub struct Any {
    /// Any token of this collection or set. Repeat it for more
    #[arg(long = "any", id = "any", value_name = "SET", value_parser = name)]
    pub sets: Vec<String>,
    /// Only that collection's tokens with this trait, as in 'hat=Gold crown'. Repeat it for more
    #[arg(long = "trait", value_name = "TRAIT", requires_all = ["any", "catalog"])]
    pub traits: Vec<String>,
    /// The folder that says which tokens have which traits, and which collections ask for a royalty
    #[arg(long, value_name = "FOLDER")]
    pub catalog: Option<PathBuf>,
}

impl Any {
    /// The names, and then these sets as the flows take them.
    pub fn after(&self, names: &[String]) -> Vec<String> {
        names.iter().cloned().chain(self.sets.iter().map(|set| format!("any {set}"))).collect()
    }
}

#[derive(Subcommand)]
pub enum OwnCollectionCommand {
    /// Deploy a collection in which you may mint, and put its name in your address book
    #[command(after_help = "Example:\n  muac collection new apes --as alice")]
    New {
        /// Its name
        #[arg(value_parser = name)]
        name: String,
    },
    /// Mint the next tokens of your collection
    #[command(after_help = "Example:\n  muac collection mint apes --count 3 --as alice")]
    Mint {
        /// Its name or address
        #[arg(value_parser = name)]
        name: String,
        /// How many
        #[arg(long, default_value_t = 1, value_parser = value_parser!(u32).range(1..=100_000))]
        count: u32,
        /// Who gets them, if not you
        #[arg(long, value_name = "NAME", value_parser = name)]
        to: Option<String>,
    },
}

#[derive(Subcommand)]
pub enum SetCommand {
    /// Name a set on this machine. It goes into the vault with the first rule that uses it
    #[command(after_help = "Example:\n  muac set add gold_crown apes#8 apes#20-29")]
    Add {
        /// Its name
        #[arg(value_parser = name)]
        name: String,
        /// Tokens of one collection, or ranges of them
        #[arg(required_unless_present = "collection", value_name = "TOKEN", value_parser = name)]
        tokens: Vec<String>,
        /// Take this collection's tokens with some traits instead
        #[arg(long, value_name = "NAME", value_parser = name, conflicts_with = "tokens", requires_all = ["traits", "catalog"])]
        collection: Option<String>,
        /// Such as 'hat=Gold crown'. Repeat it for tokens that have several
        #[arg(long = "trait", value_name = "TRAIT", requires = "collection")]
        traits: Vec<String>,
        /// The folder that says which tokens have which traits
        #[arg(long, value_name = "FOLDER", requires = "collection")]
        catalog: Option<PathBuf>,
    },
    /// Forget a set's name. Rules that use the set stay as they are
    #[command(after_help = "Example:\n  muac set remove gold_crown")]
    Remove {
        /// Its name
        #[arg(value_parser = name)]
        name: String,
    },
    /// List the sets that you have named
    #[command(after_help = "Example:\n  muac set list")]
    List,
}

#[derive(Subcommand)]
pub enum OwnFactCommand {
    /// State a fact whose first user is you
    #[command(after_help = "Example:\n  muac fact add friend bob --as alice")]
    Add(OwnFact),
    /// Retract such a fact
    #[command(after_help = "Example:\n  muac fact remove friend bob --as alice")]
    Remove(OwnFact),
}

#[derive(Args)]
pub struct OwnFact {
    /// A predicate that belongs to the players
    #[arg(value_parser = name)]
    pub predicate: String,
    /// The users that it relates besides you
    #[arg(value_parser = name)]
    pub users: Vec<String>,
}
