//! Who is who in a trade. A name has an address by the word of the vault's operator, or else by the address book.
//!
//! Loading a list states one fact for each participant, such as `"listed as ANN"(5F…)`, so every machine reads the
//! same. Nothing that an account holds or signs says who it is, since anyone can buy an item.

use std::collections::{BTreeMap, BTreeSet};

use muac_chain::{Account, blake2_256};
use muac_interface::MAX_NAME_BYTES;
use muac_prover::{Market, UserId};

use crate::error::{Sought, UnknownName};
use crate::local::Directory;
use crate::{Error, Snapshot};

const PREFIX: &str = "listed as ";

/// The name of the predicate that holds for this user's address.
pub(crate) fn predicate_for(user: &str) -> String {
    match PREFIX.len() + user.len() <= MAX_NAME_BYTES {
        true => format!("{PREFIX}{user}"),
        false => format!("{PREFIX}{}", hex::encode(blake2_256(user.as_bytes()))),
    }
}

/// The addresses that the vault has for this user. Loading leaves one.
pub(crate) fn stated_addresses(snapshot: &Snapshot, user: &str) -> BTreeSet<Account> {
    let vault = snapshot.market();
    let facts = vault.predicate(&predicate_for(user)).into_iter().flat_map(|predicate| vault.facts(predicate));
    facts.filter(|users| users.len() == 1).map(|users| snapshot.account(users[0])).collect()
}

/// A list's names are in capitals, unless it is case-sensitive.
pub(crate) fn find_listed(list: &Market, name: &str) -> Option<UserId> {
    list.user(name).or_else(|| list.user(&name.to_uppercase()))
}

pub(crate) fn listed_user(list: &Market, name: &str) -> Result<UserId, Error> {
    let names = || list.users().map(|user| list.user_name(user));
    Ok(find_listed(list, name).ok_or_else(|| UnknownName::among(Sought::User, &name.to_uppercase(), names()))?)
}

/// Each user's account, by the first source that has one for them. One that has several leaves them without.
pub(super) fn accounts(list: &Market, snapshot: &Snapshot, directory: &Directory) -> Vec<Option<Account>> {
    let stated: Vec<BTreeSet<Account>> =
        list.users().map(|user| stated_addresses(snapshot, list.user_name(user))).collect();
    let taken: BTreeSet<Account> = stated.iter().flatten().copied().collect();
    let noted = [&directory.addresses.names, &directory.addresses.development].map(|names| {
        let mut found: BTreeMap<UserId, BTreeSet<Account>> = BTreeMap::new();
        for (name, &account) in names.iter().filter(|it| !taken.contains(it.1)) {
            // The list's own spelling stands above those with other capitals.
            let is_meant = |&user: &UserId| list.user_name(user) == name || !names.contains_key(list.user_name(user));
            if let Some(user) = find_listed(list, name).filter(is_meant) {
                found.entry(user).or_default().insert(account);
            }
        }
        found
    });
    let account = |user: UserId| {
        let mut sources = [&stated[user.index()]].into_iter().chain(noted.iter().filter_map(|it| it.get(&user)));
        let addresses = sources.find(|addresses| !addresses.is_empty())?;
        addresses.first().copied().filter(|_| addresses.len() == 1)
    };
    list.users().map(account).collect()
}
