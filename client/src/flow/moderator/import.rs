//! Writes a want list as a market file, or as one user's rules.

use muac_prover::Timestamp;
use muac_prover::text::Problems;
use muac_prover::want_list::WantList;
use serde::Serialize;

use super::clear::{check_is_no_market, check_is_want_list};
use super::trade::names::listed_user;
use crate::Error;

/// A want list as a market file.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Imported {
    /// The file's text.
    pub market: String,
    /// The warnings.
    #[serde(skip)]
    pub problems: Problems,
}

/// What an imported list's rules say besides its wants.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportTerms {
    /// The name or the address that the rules are `by`.
    pub moderator: Option<String>,
    /// When they lapse.
    pub until: Option<Timestamp>,
    /// Only this user's rules are written, as a rules file.
    pub user: Option<String>,
}

/// Writes a want list as a market file, or one user's lines as a rules file.
pub fn import_with(name: &str, bytes: Vec<u8>, terms: &ImportTerms) -> Result<Imported, Error> {
    check_is_no_market(name, &bytes)?;
    check_is_want_list(name, &bytes)?;
    let (mut market, problems) = WantList::import(name, bytes)?;
    let user = terms.user.as_deref().map(|name| listed_user(&market, name)).transpose()?;
    let moderator = terms.moderator.as_deref().map(|name| market.add_user(name));
    for owner in market.users().filter(|_| moderator.is_some() || terms.until.is_some()) {
        for id in market.rules(owner).iter().map(|it| it.0).collect::<Vec<_>>() {
            let Some(mut whole) = market.full_rule(owner, id) else { continue };
            whole.choices.rule.until = terms.until;
            moderator.into_iter().for_each(|moderator| whole.choices.rule.set_by(moderator));
            market.put_full_rule(owner, id, whole);
        }
    }
    let rules_of = |user| {
        let rules = market.rules(user).iter().filter_map(|(id, _)| market.full_rule(user, *id));
        rules.map(|rule| market.full_rule_text(&rule) + "\n").collect()
    };
    Ok(Imported { market: user.map_or_else(|| market.to_toml(), rules_of), problems })
}
