//! A limited number of places for work, shared fairly among those who ask.
//!
//! Anyone may take a free place. When none is free, a newcomer gets one from whoever holds at least two more than they
//! do. That work is told to stop, and answers with what it has. So one client's work never turns another away.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use axum::http::HeaderMap;
use muac::chain::Account;

tokio::task_local! {
    /// The address of the client whose request this task answers.
    pub static CLIENT: IpAddr;
}

/// The address that a request counts for. Only a proxy on this machine is believed about whose request it passes on.
pub fn client_of(peer: IpAddr, headers: &HeaderMap) -> IpAddr {
    let forwarded = || {
        headers.get_all("x-forwarded-for").iter().next_back()?.to_str().ok()?.rsplit(',').next()?.trim().parse().ok()
    };
    let client: IpAddr = peer.to_canonical().is_loopback().then(forwarded).flatten().unwrap_or(peer);
    match client.to_canonical() {
        // One subscriber has all addresses that share their first half.
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

/// Who has a place, and the flag that stops their work.
#[derive(Clone)]
struct Holder {
    address: Option<IpAddr>,
    /// Players who share an address share its places in the same way.
    player: Option<Account>,
    stop: Arc<AtomicBool>,
}

pub struct Places {
    count: usize,
    /// Oldest first.
    holders: Mutex<Vec<Holder>>,
}

/// Dropping it frees the place.
pub struct Place {
    places: Arc<Places>,
    stop: Arc<AtomicBool>,
}

impl Places {
    pub fn new(count: usize) -> Arc<Self> {
        Arc::new(Self { count, holders: Mutex::default() })
    }

    fn holders(&self) -> MutexGuard<'_, Vec<Holder>> {
        self.holders.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn taken(&self) -> usize {
        self.holders().len()
    }

    /// A place for the task's client, unless they have their share. `stop` is set if the place goes to another.
    pub fn take(self: &Arc<Self>, player: Option<Account>, stop: &Arc<AtomicBool>) -> Option<Place> {
        let newcomer = Holder { address: CLIENT.try_get().ok(), player, stop: stop.clone() };
        let mut holders = self.holders();
        if holders.len() >= self.count {
            let neighbour = |it: &Holder| (it.address == newcomer.address).then_some(it.player);
            let position = oldest_of_greediest(&holders, newcomer.address, |it| Some(it.address))
                .or_else(|| oldest_of_greediest(&holders, player, neighbour))?;
            holders.remove(position).stop.store(true, Ordering::Relaxed);
        }
        holders.push(newcomer);
        Some(Place { places: self.clone(), stop: stop.clone() })
    }
}

/// The position of the oldest holder in the largest group, if that has at least two more places than the `own` group.
fn oldest_of_greediest<G: Copy + Eq>(
    holders: &[Holder],
    own: G,
    group_of: impl Fn(&Holder) -> Option<G>,
) -> Option<usize> {
    let size = |group: G| holders.iter().filter(|it| group_of(it) == Some(group)).count();
    let sizes = holders.iter().enumerate().filter_map(|(position, it)| Some((position, size(group_of(it)?))));
    let (position, largest) = sizes.rev().max_by_key(|&(_, size)| size)?;
    (largest >= size(own) + 2).then_some(position)
}

impl Drop for Place {
    fn drop(&mut self) {
        self.places.holders().retain(|holder| !Arc::ptr_eq(&holder.stop, &self.stop));
    }
}
