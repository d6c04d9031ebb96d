//! The log on standard error, for people or as JSON. `MUAC_LOG` sets what it has, as in `muac=debug`.

use std::fmt;
use std::io::IsTerminal;

use clap::ValueEnum;
use serde_json::json;
use tracing::{Event, Subscriber};
use tracing_serde::fields::AsMap;
use tracing_subscriber::EnvFilter;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::registry::LookupSpan;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum LogFormat {
    /// Lines for people
    Text,
    /// One JSON object on each line
    Json,
}

pub fn start(format: LogFormat) {
    let filter = EnvFilter::try_from_env("MUAC_LOG").unwrap_or_else(|_| EnvFilter::new("muac=info"));
    let logger = tracing_subscriber::fmt().with_env_filter(filter).with_target(false).with_writer(std::io::stderr);
    // It fails only where a logger is set already.
    let _ = match format {
        LogFormat::Text => logger.with_ansi(std::io::stderr().is_terminal()).try_init(),
        LogFormat::Json => logger.event_format(JsonLine).try_init(),
    };
}

/// An event's `timestamp`, `level` and `fields`, among which is its `message`.
struct JsonLine;

impl<S: Subscriber + for<'a> LookupSpan<'a>, F: for<'a> FormatFields<'a> + 'static> FormatEvent<S, F> for JsonLine {
    fn format_event(&self, _: &FmtContext<'_, S, F>, mut writer: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        let (timestamp, level) = (jiff::Timestamp::now().to_string(), event.metadata().level().as_str());
        let fields = serde_json::to_value(event.field_map()).map_err(|_| fmt::Error)?;
        writeln!(writer, "{}", json!({ "timestamp": timestamp, "level": level, "fields": fields }))
    }
}
