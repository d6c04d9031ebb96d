//! One account's tokens of one resource, at a cost that doesn't depend on how many there are.
//!
//! A token that is held as itself is a stack of one or none, which is kept in the token's own entry.

use ink::primitives::AccountId;
use muac_interface::storage::{Holding, PAGE_SIZE, Page};
use muac_interface::tokens::{Held, kind};
use muac_interface::{DepositId, VaultError};
use muac_verifier::{ResourceId, ResourceKind};

use crate::table::{HOLDINGS, PAGES, TOKEN_ENTRIES, corrupt};

/// A [`Holding`] in memory. Changes are lost without [`Stack::save`].
pub struct Stack {
    pub account: AccountId,
    pub resource: ResourceId,
    holding: Holding,
}

impl Stack {
    pub fn load(account: AccountId, resource: ResourceId) -> Self {
        let mut holding = Holding::default();
        if kind(resource) != ResourceKind::Token {
            holding = HOLDINGS.get(&(account, resource)).unwrap_or_default();
        } else if let Some(held) = TOKEN_ENTRIES.get(&resource).and_then(|entry| entry.held) {
            if held.holder == account {
                holding.count = 1;
                holding.top.push(held.deposit);
            }
        }
        Self { account, resource, holding }
    }

    /// A token's stack may be saved only by the account that deposits or withdraws it.
    pub fn save(&self) {
        if kind(self.resource) == ResourceKind::Token {
            let mut entry = TOKEN_ENTRIES.get(&self.resource).unwrap_or_else(|| corrupt());
            entry.held = self.holding.top.first().map(|&deposit| Held { holder: self.account, deposit });
            TOKEN_ENTRIES.insert(&self.resource, &entry);
            return;
        }
        let key = (self.account, self.resource);
        if self.holding.count == 0 {
            HOLDINGS.remove(&key)
        } else {
            HOLDINGS.insert(&key, &self.holding)
        };
    }

    pub fn count(&self) -> u32 {
        self.holding.count
    }

    pub fn push(&mut self, deposit: DepositId) -> Result<(), VaultError> {
        // Only half of a full top goes to a page, so pushes and pops in turn touch no page.
        if self.holding.top.len() == 2 * PAGE_SIZE {
            let page: Page = *self.holding.top.first_chunk().unwrap_or_else(|| corrupt());
            PAGES.insert(&self.page_key(self.holding.pages()), &page);
            self.holding.top.drain(..PAGE_SIZE);
        }
        self.holding.count = self.holding.count.checked_add(1).ok_or(VaultError::Overflow)?;
        self.holding.top.push(deposit);
        Ok(())
    }

    pub fn pop(&mut self) -> Result<DepositId, VaultError> {
        let deposit = self.holding.top.pop().ok_or(VaultError::NotHeld)?;
        self.holding.count -= 1;
        if self.holding.top.is_empty() && self.holding.count > 0 {
            let page = PAGES.take(&self.page_key(self.holding.pages() - 1)).unwrap_or_else(|| corrupt());
            self.holding.top.extend(page);
        }
        Ok(deposit)
    }

    /// The token at this position, counted from the bottom.
    pub fn get(&self, position: u32) -> Option<DepositId> {
        let (page, offset) = self.locate(position);
        match page {
            Some(page) => Some(PAGES.get(&self.page_key(page))?[offset]),
            None => self.holding.top.get(offset).copied(),
        }
    }

    /// Takes out the token at this position. The topmost one fills the gap.
    pub fn swap_remove(&mut self, position: u32) -> Result<DepositId, VaultError> {
        let removed = self.get(position).ok_or(VaultError::NotHeld)?;
        let topmost = self.pop()?;
        match self.locate(position) {
            _ if topmost == removed => {}
            (None, offset) => self.holding.top[offset] = topmost,
            (Some(number), offset) => {
                let mut page = PAGES.get(&self.page_key(number)).unwrap_or_else(|| corrupt());
                page[offset] = topmost;
                PAGES.insert(&self.page_key(number), &page);
            }
        }
        Ok(removed)
    }

    /// The page of a position, or `None` for the top, and the offset there.
    fn locate(&self, position: u32) -> (Option<u32>, usize) {
        let page_size = PAGE_SIZE as u32;
        match position.checked_sub(self.holding.pages() * page_size) {
            Some(offset) => (None, offset as usize),
            None => (Some(position / page_size), (position % page_size) as usize),
        }
    }

    fn page_key(&self, page: u32) -> (AccountId, ResourceId, u32) {
        (self.account, self.resource, page)
    }
}
