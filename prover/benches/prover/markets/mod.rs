//! Seeded markets of any size, each with its requests. `docs/benchmarks.md` describes them.

mod bazaar;
mod collectors;
mod counts;
mod random;
mod shops;
mod swaps;

use random::Random;

use crate::Case;
use crate::support::economy::Mix;

const REQUESTS_OF_EACH_KIND: usize = 20;

/// The text of the market of this kind, and its requests.
pub fn generate(kind: &str, users: usize, seed: u32) -> Option<(String, Vec<Case>)> {
    match kind {
        "bazaar" => Some(bazaar::generate(users, &mut Random::new(seed))),
        "collectors" => Some(collectors::generate(users, &mut Random::new(seed))),
        "counts" => Some(counts::generate(users, &mut Random::new(seed))),
        "shops" => Some(shops::generate(users, &mut Random::new(seed))),
        "swaps" => Some(swaps::generate(users, &mut Random::new(seed))),
        "motley" => {
            let (text, wishes) = Mix { users, ..Mix::MOTLEY }.generate(seed.into(), REQUESTS_OF_EACH_KIND);
            Some((text, wishes.into_iter().map(|(user, wants)| Case { user, wants, ..Case::default() }).collect()))
        }
        _ => None,
    }
}

fn card(number: usize) -> String {
    format!("card{number}")
}

fn case(user: usize, wants: impl IntoIterator<Item = String>) -> Case {
    Case { user: format!("user{user}"), wants: wants.into_iter().collect(), ..Case::default() }
}

fn user_list(users: &[usize]) -> String {
    format!("[{}]", users.iter().map(|user| format!("\"user{user}\"")).collect::<Vec<_>>().join(", "))
}

/// Each distinct item, in order of first occurrence, with its count.
fn tally<T: PartialEq>(items: &[T]) -> Vec<(&T, usize)> {
    let firsts = items.iter().enumerate().filter(|&(at, item)| !items[..at].contains(item));
    firsts.map(|(_, item)| (item, items.iter().filter(|&other| other == item).count())).collect()
}

fn user_table(user: usize, held: &[String], rules: &[String]) -> String {
    let holds: Vec<String> = tally(held).iter().map(|(name, count)| format!("{name} = {count}")).collect();
    format!("\n[users.user{user}]\nholds = {{ {} }}\nrules = '''\n{}\n'''\n", holds.join(", "), rules.join("\n"))
}
