//! `GET /metrics`: what an operator watches, in Prometheus's text format. `docs/operating.md` explains each metric.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use muac::activity::Gap;
use muac::chain::{Balance, ChainInfo};
use muac::{Error, ErrorKind};
use prometheus::core::Collector;
use prometheus::{
    Gauge, GaugeVec, HistogramOpts, HistogramVec, IntCounterVec, IntGauge, IntGaugeVec, Opts, Registry, TextEncoder,
};

use super::app::App;
use super::error::Reply;

/// In seconds. They include a search's first moment, a screen's time and the default `--time-limit`.
const SEARCH_BUCKETS: [f64; 10] = [0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1.0, 2.0, 10.0, 60.0];

/// The statuses with which the server turns a request away through no fault in its content, each with its label.
const REFUSALS: [(StatusCode, &str); 5] = [
    (StatusCode::FORBIDDEN, "foreign"),
    (StatusCode::REQUEST_TIMEOUT, "too_slow"),
    (StatusCode::PAYLOAD_TOO_LARGE, "too_large"),
    (StatusCode::TOO_MANY_REQUESTS, "busy"),
    (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
];

/// How a search has ended.
#[derive(Clone, Copy)]
pub enum SearchOutcome {
    /// More time would change nothing in its answer, which may be that there is no exchange.
    Proved,
    /// Its time ran out with something to show.
    Unproved,
    /// Its time ran out with nothing to show.
    GaveUp,
    /// It got no place.
    Refused,
    /// It ended with an error, as for an unknown card.
    Failed,
    /// Its client left.
    Abandoned,
}

impl SearchOutcome {
    const ALL: [Self; 6] = [Self::Proved, Self::Unproved, Self::GaveUp, Self::Refused, Self::Failed, Self::Abandoned];

    fn label(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Unproved => "unproved",
            Self::GaveUp => "gave_up",
            Self::Refused => "refused",
            Self::Failed => "failed",
            Self::Abandoned => "abandoned",
        }
    }
}

pub struct Metrics {
    registry: Registry,
    searches: HistogramVec,
    long_searches: IntGauge,
    responses: IntCounterVec,
    refusals: IntCounterVec,
    follower_block: IntGauge,
    follower_lag: Gauge,
    index_failing: IntGauge,
    index_gaps: IntGaugeVec,
    index_missing_blocks: IntGaugeVec,
    // These two have no label. As vectors they stay absent until a matchmaker sets them.
    matchmaker_budget: GaugeVec,
    matchmaker_running: IntGaugeVec,
    matchmaker_rounds: IntCounterVec,
}

/// Counts a search when it is dropped, so that one whose request is dropped counts too.
pub struct SearchTimer<'m> {
    metrics: &'m Metrics,
    started: Instant,
    pub outcome: SearchOutcome,
}

impl Drop for SearchTimer<'_> {
    fn drop(&mut self) {
        self.metrics.searches.with_label_values(&[self.outcome.label()]).observe(self.started.elapsed().as_secs_f64());
    }
}

const NO_LABELS: &[&str] = &[];

impl Metrics {
    /// It fails only for a name that Prometheus doesn't allow, or that is taken.
    pub fn new() -> prometheus::Result<Self> {
        fn add<M: Collector + Clone + 'static>(to: &Registry, metric: prometheus::Result<M>) -> prometheus::Result<M> {
            let metric = metric?;
            to.register(Box::new(metric.clone())).map(|()| metric)
        }
        let registry = Registry::new_custom(Some("muac".into()), None)?;
        let gauge = |name, help| add(&registry, IntGauge::new(name, help));
        let gauges = |name, help, labels| add(&registry, IntGaugeVec::new(Opts::new(name, help), labels));
        let counters = |name, help, label| add(&registry, IntCounterVec::new(Opts::new(name, help), &[label]));
        let searches = HistogramOpts::new("search_seconds", "Searches by outcome, and how long they took");
        let budget = Opts::new("matchmaker_budget_coins", "What is left of the matchmaker's budget");
        gauges("build_info", "The version of muac", &["version"])?
            .with_label_values(&[env!("CARGO_PKG_VERSION")])
            .set(1);
        let metrics = Self {
            searches: add(&registry, HistogramVec::new(searches.buckets(SEARCH_BUCKETS.into()), &["outcome"]))?,
            long_searches: gauge("long_searches", "Long searches that are under way")?,
            responses: counters("responses_total", "Answers by HTTP status", "status")?,
            refusals: counters("refusals_total", "Requests that were turned away", "reason")?,
            follower_block: gauge("follower_block", "The block that the latest current snapshot is from")?,
            follower_lag: add(&registry, Gauge::new("follower_lag_seconds", "Time since the snapshot was current"))?,
            index_failing: gauge("index_failing", "1 while the index can't note new activity")?,
            index_gaps: gauges("index_gaps", "Gaps in the index of activity", &["state"])?,
            index_missing_blocks: gauges("index_missing_blocks", "Blocks in those gaps", &["state"])?,
            matchmaker_budget: add(&registry, GaugeVec::new(budget, NO_LABELS))?,
            matchmaker_running: gauges("matchmaker_running", "0 once the matchmaker's budget is spent", NO_LABELS)?,
            matchmaker_rounds: counters("matchmaker_rounds_total", "The matchmaker's rounds by outcome", "outcome")?,
            registry,
        };
        // Prometheus misses the first event of a series that doesn't begin at 0.
        for outcome in SearchOutcome::ALL {
            metrics.searches.with_label_values(&[outcome.label()]);
        }
        for (_, reason) in REFUSALS {
            metrics.refusals.with_label_values(&[reason]);
        }
        Ok(metrics)
    }

    pub fn time_search(&self) -> SearchTimer<'_> {
        SearchTimer { metrics: self, started: Instant::now(), outcome: SearchOutcome::Abandoned }
    }

    pub fn note_response(&self, status: StatusCode) {
        self.responses.with_label_values(&[status.as_str()]).inc();
        if let Some((_, reason)) = REFUSALS.iter().find(|(refusal, _)| *refusal == status) {
            self.refusals.with_label_values(&[reason]).inc();
        }
    }

    /// `budget` is in the chain's smallest unit, which also stands in for the coin of a chain that names none.
    pub fn note_matchmaker(&self, chain: &ChainInfo, budget: Balance, is_running: bool) {
        let decimals = chain.currency.as_ref().map_or(0, |&(_, decimals)| decimals);
        self.matchmaker_budget.with_label_values(NO_LABELS).set(budget as f64 / 10_f64.powi(decimals.into()));
        self.matchmaker_running.with_label_values(NO_LABELS).set(is_running.into());
    }

    pub fn note_matchmakers_round(&self, outcome: &str) {
        self.matchmaker_rounds.with_label_values(&[outcome]).inc();
    }

    fn note_follower(&self, lag: Duration, block: Option<u32>) {
        self.follower_lag.set(lag.as_secs_f64());
        if let Some(block) = block {
            self.follower_block.set(block.into());
        }
    }

    fn note_gaps(&self, gaps: &[Gap]) {
        for (state, is_discarded) in [("unread", false), ("discarded", true)] {
            let gaps = || gaps.iter().filter(|gap| gap.is_discarded == is_discarded);
            let blocks = gaps().map(|gap| i64::from(gap.last.saturating_sub(gap.first)) + 1).sum();
            self.index_gaps.with_label_values(&[state]).set(gaps().count() as i64);
            self.index_missing_blocks.with_label_values(&[state]).set(blocks);
        }
    }
}

/// Metrics in Prometheus's text format
///
/// It also answers while the server has lost its chain.
#[utoipa::path(get, path = "/metrics", responses((status = 200, content_type = "text/plain", body = String)))]
pub async fn metrics(State(app): State<Arc<App>>) -> Reply<impl IntoResponse> {
    // It takes no reader's place, since an overloaded server is the one whose metrics matter most.
    let text = tokio::task::spawn_blocking(move || {
        let metrics = &app.metrics;
        metrics.note_follower(app.follower.lag(), app.follower.read(|snapshot| snapshot.block.number).ok());
        metrics.long_searches.set(app.searches.long_ones() as i64);
        let gaps = app.activity.gaps();
        metrics.index_failing.set((app.index_is_failing() || gaps.is_err()).into());
        gaps.iter().for_each(|gaps| metrics.note_gaps(gaps));
        TextEncoder::new().encode_to_string(&metrics.registry.gather()).map_err(fault)
    });
    Ok(([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text.await??))
}

pub fn fault(cause: prometheus::Error) -> Error {
    Error::new(ErrorKind::Internal, format!("a fault in muac's metrics: {cause}"))
}
