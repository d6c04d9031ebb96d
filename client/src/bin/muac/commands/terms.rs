//! From arguments to what the flows take.

use std::path::Path;

use muac::CommandLine;
use muac::flow::{DerivationForm, Wanted};
use muac::prover::Market;
use muac::prover::text::Source;

use crate::args::{Any, Bounds, Explain, Global, Search, Terms};
use crate::failure::{Failure, Outcome};
use crate::ui::Ui;

impl From<Explain> for DerivationForm {
    fn from(form: Explain) -> Self {
        match form {
            Explain::Tree => Self::Tree,
            Explain::Latex => Self::Latex,
        }
    }
}

impl Global {
    /// The flags that a suggested command repeats.
    pub fn flags(&self) -> CommandLine {
        let node = self.node.as_ref().filter(|&url| std::env::var("MUAC_NODE").ok().as_ref() != Some(url));
        CommandLine::default()
            .option("--as", &self.user)
            .option("--node", node)
            .option("--contract", self.contract.map(|address| address.to_string()))
            .option("--secret-file", &self.secret_file)
            .option("--keystore", &self.keystore)
            .switch("--ask-secret", self.ask_secret)
            .switch("--yes", self.yes)
            .switch("--json", self.json)
    }
}

impl Bounds {
    pub fn wanted(&self, global: &Global) -> Wanted {
        let mut wanted = Wanted::new(Vec::new());
        (wanted.max_transfers, wanted.time_limit, wanted.hint_flags) =
            (self.max_transfers.into(), self.time.limit, global.flags());
        wanted
    }
}

impl Terms {
    pub fn wanted(&self, global: &Global, market_file: Option<&Path>) -> Wanted {
        let mut wanted = self.bounds.wanted(global);
        (wanted.offers, wanted.hint_file) = (self.offers.clone(), market_file.map(Path::to_owned));
        wanted.pay = self.pay.clone();
        wanted
    }
}

impl Search {
    pub fn wanted(&self, global: &Global, market_file: Option<&Path>) -> Wanted {
        let mut wanted = self.terms.wanted(global, market_file);
        (wanted.wants, wanted.derivation) = (self.any.after(&self.wants), self.explain.map(Into::into));
        wanted
    }
}

/// For a command on a market file, which has no collection's address to look traits up by.
pub fn without_traits(any: &Any) -> Outcome<&Any> {
    let refusal = || Failure::usage("traits need a vault", "in a market file, list the tokens under [sets]");
    if any.traits.is_empty() { Ok(any) } else { Err(refusal()) }
}

/// The market lives until the process ends, since freeing a large one takes as long as a search in it.
pub fn read_market(ui: &Ui, file: &Path) -> Outcome<&'static mut Market> {
    let _progress = ui.progress("Reading the market", None);
    Ok(Box::leak(Box::new(Market::parse(&Source::read(file)?)?)))
}
