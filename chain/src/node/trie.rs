//! Reads a contract's child trie in pages, so that no size of a contract's buffer limits it.

use futures::{StreamExt, TryStreamExt, stream};
use serde_json::Value as Json;

use super::connection::{AtBlock, Connection, from_hex, to_hex};
use super::pallets;
use crate::pallet::{KEY_HASH_BYTES, stored_key};
use crate::{Account, ChainError, Entries, Selection};

/// The most keys that a node lists at once.
const PAGE: usize = 1000;
/// The largest reply that the connection takes is 10 MiB. This leaves room for the JSON round the values.
const MAX_REPLY_BYTES: usize = 9 << 20;
/// How many requests are under way at once.
const LANES: usize = 4;

impl Connection {
    pub async fn read(&self, at: &AtBlock, contract: Account, selection: Selection<'_>) -> Result<Entries, ChainError> {
        let (record, block) = futures::try_join!(self.contract(at, contract), self.block(at))?;
        let child = to_hex([b":child_storage:default:", &record.trie_id[..]].concat());
        // A value takes twice its size in hexadecimal, and any of them may be as large as the pallet allows.
        let values_at_once = (MAX_REPLY_BYTES / (2 * pallets::max_value_bytes(at)?)).clamp(1, PAGE);
        let trie = Trie { connection: self, child, block: to_hex(at.block_hash()), values_at_once };
        let pairs = match selection {
            Selection::Keys(keys) => trie.values(keys.iter().map(|key| stored_key(key)).collect()).await?,
            Selection::Matching(is_wanted) => {
                // Keys start with a hash, so the lanes get equal shares.
                let lanes = (0..LANES).map(|lane| trie.scan(lane * 256 / LANES..(lane + 1) * 256 / LANES, is_wanted));
                futures::future::try_join_all(lanes).await?.concat()
            }
        };
        Ok(Entries { block, pairs })
    }
}

type Pairs = Vec<(Vec<u8>, Vec<u8>)>;

struct Trie<'c> {
    connection: &'c Connection,
    child: Json,
    block: Json,
    values_at_once: usize,
}

impl Trie<'_> {
    /// The wanted entries whose stored key starts with a byte in the range.
    async fn scan(
        &self,
        first_bytes: std::ops::Range<usize>,
        is_wanted: &(dyn Fn(&[u8]) -> bool + Sync),
    ) -> Result<Pairs, ChainError> {
        let (mut pairs, mut after) = (Vec::new(), vec![first_bytes.start as u8]);
        // Small pages at first, since what a lane lists past its range is wasted.
        let mut size = PAGE / 16;
        loop {
            let query = [self.child.clone(), "0x".into(), size.into(), to_hex(&after), self.block.clone()];
            let page: Vec<String> = self.connection.request("childstate_getKeysPaged", &query).await?;
            let mut keys: Vec<Vec<u8>> = page.iter().map(|key| from_hex(key)).collect::<Result<_, _>>()?;
            keys.retain(|key| key.len() >= KEY_HASH_BYTES && first_bytes.contains(&key[0].into()));
            let last = keys.last().cloned().filter(|_| keys.len() == size);
            keys.retain(|key| is_wanted(&key[KEY_HASH_BYTES..]));
            pairs.extend(self.values(keys).await?);
            let Some(last) = last else { return Ok(pairs) };
            (after, size) = (last, PAGE.min(2 * size));
        }
    }

    async fn values(&self, keys: Vec<Vec<u8>>) -> Result<Pairs, ChainError> {
        let pages: Vec<_> = keys.chunks(self.values_at_once).map(|keys| self.page_of_values(keys)).collect();
        stream::iter(pages).buffered(LANES).try_concat().await
    }

    async fn page_of_values(&self, keys: &[Vec<u8>]) -> Result<Pairs, ChainError> {
        let query = [self.child.clone(), keys.iter().map(to_hex).collect(), self.block.clone()];
        let values: Vec<Option<String>> = self.connection.request("childstate_getStorageEntries", &query).await?;
        let present = keys.iter().zip(values).filter_map(|(key, value)| Some((key, value?)));
        present.map(|(key, value)| Ok((key[KEY_HASH_BYTES..].to_vec(), from_hex(&value)?))).collect()
    }
}
