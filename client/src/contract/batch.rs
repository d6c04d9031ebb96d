//! Sends more items than fit one call.

use std::ops::Range;

use muac_chain::{ChainError, Signer};
use muac_interface::MAX_BATCH;
use parity_scale_codec::Encode;

use crate::{Contract, Error, Message};

/// Leaves room in the contracts' buffer of 64 KiB.
pub(crate) const MAX_INPUT_BYTES: usize = 48 << 10;

impl Contract {
    #[doc(hidden)]
    #[deprecated(note = "it signs without showing the whole cost: use a plan from `muac::flow`")]
    pub async fn send_in_batches<T: Encode>(
        &self,
        signer: &Signer,
        items: &[T],
        message: impl Fn(Range<usize>) -> Message,
        progress: impl Fn(usize),
    ) -> Result<(), Error> {
        self.send_all(signer, items, message, progress).await
    }

    /// Sends the items in order, in as few calls as the chain allows. `message` makes the call for some of them.
    ///
    /// `progress` hears how many each call took. After an error, the earlier calls stand.
    pub(crate) async fn send_all<T: Encode>(
        &self,
        signer: &Signer,
        items: &[T],
        message: impl Fn(Range<usize>) -> Message,
        progress: impl Fn(usize),
    ) -> Result<(), Error> {
        let (mut sent, mut size) = (0, MAX_BATCH);
        while sent < items.len() {
            let batch = sent..items.len().min(sent + size);
            if batch.len() > 1 && items[batch.clone()].encoded_size() > MAX_INPUT_BYTES {
                size = batch.len() / 2;
                continue;
            }
            match self.send(signer, message(batch.clone())).await {
                Err(Error::Chain(ChainError::TooHeavy { .. })) if batch.len() > 1 => size = batch.len() / 2,
                outcome => {
                    outcome?;
                    progress(batch.len());
                    sent = batch.end;
                }
            }
        }
        Ok(())
    }
}
