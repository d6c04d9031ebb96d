//! Verifies one exchange, and plans the transaction that settles it.

use std::collections::BTreeMap;

use futures::FutureExt;
use muac_chain::Account;
use muac_interface::tokens::Shown;
use muac_prover::{Exchange, ResourceId, Timestamp, Transfer};

use super::copies::{Copies, Handing, NextCopy};
use super::search::unverified;
use crate::error::explain::Naming;
use crate::error::{Denial, InputError};
use crate::flow::names;
use crate::plan::{Done, Draft, Plan, Stage, Step};
use crate::report::{Deal, Settlement, Warning};
use crate::vault::calls::{Call, Proven};
use crate::vault::snapshot::Footprint;
use crate::{Ability, Error, Game, Message, Proposal, Snapshot, Token};

/// How long a plan's exchange may settle. That leaves time to read it and to sign, and keeps a transaction that was
/// held back from settling on some later day. After it, the flow plans anew.
const MILLISECONDS_TO_SETTLE: Timestamp = 30 * 60_000;

/// An exchange that has been verified against the vault, for one signer.
pub struct Proposed {
    /// The exchange.
    pub deal: Deal,
    /// The same as a file, for later or for someone else to submit.
    pub proposal: Proposal,
    /// The block that it was verified at.
    pub block: u32,
    copies: Copies,
    proven: Proven,
    /// The copies that its call is bound to, once there is a call.
    shown: Vec<NextCopy>,
    /// The last instant at which that call may settle.
    deadline: Timestamp,
    naming: Naming,
    /// What the signer held then, of each resource that they give or get. The ids are the vault's.
    pub(crate) held: BTreeMap<ResourceId, u32>,
    warnings: Vec<Warning>,
}

impl Proposed {
    /// Says which tokens the signer deposits as which cards, just before the exchange.
    pub(crate) fn expect_deposits(&mut self, tokens: impl IntoIterator<Item = (Token, ResourceId)>) {
        self.copies.arriving.extend(tokens);
    }
}

impl Game {
    /// Verifies an exchange that was found in this snapshot.
    pub fn propose(&self, snapshot: &Snapshot, signer: Account, deal: Deal) -> Result<Proposed, Error> {
        let proven = snapshot.proven(&deal.exchange, signer).map_err(unverified)?;
        Ok(self.proposed(snapshot, signer, deal, proven))
    }

    fn proposed(&self, snapshot: &Snapshot, signer: Account, mut deal: Deal, proven: Proven) -> Proposed {
        deal.offered_by = snapshot.rules_offering_after(signer, std::slice::from_ref(&deal.exchange));
        for (movement, transfer) in deal.transfers.iter_mut().zip(deal.exchange.transfers()) {
            movement.token = snapshot.token(transfer.resource).map(Into::into);
        }
        let transfers = || deal.exchange.transfers().iter().filter(|it| it.resource != ResourceId::MONEY);
        let own = transfers().filter(|it| [it.from, it.to].map(|user| snapshot.account(user)).contains(&signer));
        let received = transfers().filter(|it| snapshot.account(it.to) == signer).map(|it| it.resource);
        let handing = |it: &Transfer| Handing {
            from: snapshot.account(it.from),
            card: snapshot.vault_id(it.resource),
            to: snapshot.account(it.to),
        };
        let transfers = deal.exchange.transfers().iter().map(handing).collect();
        let mut warnings = snapshot.unnamed_warnings(received.clone());
        warnings.extend(self.unsealed_warning(snapshot, received));
        Proposed {
            proposal: Proposal::new(&self.vault, snapshot, &deal.exchange),
            block: snapshot.block.number,
            copies: Copies { signer, transfers, arriving: Vec::new() },
            proven,
            shown: Vec::new(),
            deadline: snapshot.now() + MILLISECONDS_TO_SETTLE,
            naming: snapshot.naming(&deal.exchange),
            held: own.map(|it| (snapshot.vault_id(it.resource), snapshot.held(signer, it.resource))).collect(),
            warnings,
            deal,
        }
    }

    /// Verifies a proposal from anywhere. It reads only the signer's rules, and what the proposal touches.
    pub async fn verify_proposal(&self, proposal: &Proposal, signer: Account) -> Result<Proposed, Error> {
        let (snapshot, exchange) = self.read_proposal(proposal, signer).await?;
        self.verify_read(&snapshot, exchange, signer)
    }

    pub(super) async fn read_proposal(
        &self,
        proposal: &Proposal,
        signer: Account,
    ) -> Result<(Snapshot, Exchange), Error> {
        self.check_place(proposal, Some(self.vault.address))?;
        let rules = proposal.rules().chain(self.vault.latest_rules(signer).await?).collect();
        let footprint =
            Footprint { rules, resources: proposal.resources().collect(), tokens: proposal.tokens().collect() };
        let mut snapshot = self.vault.read_rules_for(footprint, self.names()).await?;
        proposal.accounts().chain([signer]).for_each(|account| _ = self.user_in(&mut snapshot, account));
        let exchange = proposal.exchange(&mut snapshot)?;
        self.vault.read_state_for(&mut snapshot, &exchange, signer).await?;
        Ok((snapshot, exchange))
    }

    pub(super) fn verify_read(
        &self,
        snapshot: &Snapshot,
        exchange: Exchange,
        signer: Account,
    ) -> Result<Proposed, Error> {
        let explained = |error| snapshot.naming(&exchange).reason(&error).map_or(error, |it| Denial::Unfair(it).into());
        let proven = snapshot.proven(&exchange, signer).map_err(explained)?;
        let user = snapshot.find_user(signer).ok_or_else(|| unverified("the signer is missing"))?;
        Ok(self.proposed(snapshot, signer, Deal::new(snapshot.market(), user, exchange), proven))
    }

    /// Looks up the tokens that the signer would give and get if the exchange settled now.
    pub async fn name_tokens(&self, proposed: &mut Proposed) -> Result<(), Error> {
        proposed.deal.name_copies(&proposed.copies.next(&self.vault).await?);
        Ok(())
    }

    /// Plans the one transaction that settles the exchange. Its report names the signer's tokens.
    pub async fn plan_settlement(&self, mut proposed: Proposed) -> Result<Plan<Settlement>, Error> {
        let mut step = self.settling_step(&mut proposed).await?;
        self.measure(proposed.copies.signer, &mut step).await.map_err(|error| step.outdated(error))?;
        let draft = Draft::new(self, proposed.copies.signer).stage(Stage::new("Making the exchange", [step]));
        let held = proposed.held.clone();
        self.plan_exchange(draft, proposed, held, |settlement| settlement, |settlement| settlement).await
    }

    /// Where the vault can, the step settles only with the copies that would move now, and only for a while.
    pub(crate) async fn settling_step(&self, proposed: &mut Proposed) -> Result<Step, Error> {
        proposed.shown = proposed.copies.next(&self.vault).await?;
        let cards = proposed.shown.iter().map(|copy| copy.token.clone()).collect();
        let shown = self.vault.can(Ability::Binding).then_some(Shown { cards, deadline: proposed.deadline });
        Ok(self.exchange_step(proposed.proven.message(shown.as_ref()), proposed.naming.clone()))
    }

    /// Plans a draft that has the [settling step](Self::settling_step) among its stages. `held` is what the signer holds now of its cards.
    pub(crate) async fn plan_exchange<R: Send + 'static>(
        &self,
        draft: Draft,
        Proposed { mut deal, copies, shown, warnings, .. }: Proposed,
        held: BTreeMap<ResourceId, u32>,
        report: impl FnOnce(Settlement) -> R,
        settlement: fn(&mut R) -> &mut Settlement,
    ) -> Result<Plan<R>, Error> {
        deal.name_copies(&shown);
        let (game, checked) = (self.clone(), copies.clone());
        let check = move || {
            let (game, copies, held, shown) = (game.clone(), checked.clone(), held.clone(), shown.clone());
            async move {
                // Someone else may have settled this very exchange while the user thought, and one yes is for one exchange.
                if !game.still_holds(copies.signer, &held).await? {
                    return Err(Error::Outdated("your own holdings are no longer the same".into()));
                }
                copies.check(&game.vault, &shown).await
            }
            .boxed()
        };
        let draft = draft.warnings(deal.typed_warnings.clone().into_iter().chain(warnings)).check(check);
        let finish = move |report: &mut R, done: Done| {
            let report = settlement(report);
            (report.submitted, report.block, report.weight) = (true, done.block(), done.receipt.map(|it| it.weight));
            Ok(())
        };
        let mut plan = draft.plan(report(Settlement::from(deal)), finish).await?;
        let planned = settlement(&mut plan.report);
        planned.fee = Some(plan.cost.fee.to_string());
        planned.storage_deposit = Some(plan.cost.deposit.to_string());
        let game = self.clone();
        Ok(plan.reviewed(move |mut report, landed| async move {
            copies.correct(&game, &mut settlement(&mut report).deal, &landed.events).await;
            report
        }))
    }

    pub(crate) fn exchange_step(&self, message: Message, naming: Naming) -> Step {
        let mut step = Step::of(&self.vault, Call::exchange(message, naming.transfers.len()));
        step.naming = Some(naming);
        step
    }

    pub(super) async fn still_holds(&self, account: Account, held: &BTreeMap<ResourceId, u32>) -> Result<bool, Error> {
        let now = self.vault.holdings_of(account, &held.keys().copied().collect::<Vec<_>>()).await?;
        Ok(now.iter().map(|holding| &holding.count).eq(held.values()))
    }

    /// Where the money is real, a warning of what the operator could pay with worthless tokens.
    pub(crate) fn unsealed_warning(
        &self,
        snapshot: &Snapshot,
        prices: impl Iterator<Item = ResourceId>,
    ) -> Option<Warning> {
        const NAMED: usize = 4;
        let unsealed: std::collections::BTreeSet<_> =
            prices.filter(|&it| snapshot.criterion(it).is_none() && !snapshot.is_sealed(it)).collect();
        let cards = names::resource_names(snapshot.market(), unsealed.iter().copied().take(NAMED));
        let others = unsealed.len() - cards.len();
        (!self.info().is_development && !cards.is_empty()).then_some(Warning::Unsealed { cards, others })
    }
}

impl crate::Client {
    /// Refuses a proposal for another chain, or for another vault than this one.
    pub fn check_place(&self, proposal: &Proposal, vault: Option<Account>) -> Result<(), Error> {
        if proposal.chain != self.info().id {
            return Err(InputError::ProposalForOtherChain { chain: proposal.chain.clone() }.into());
        }
        if vault != Some(proposal.vault) {
            return Err(InputError::ProposalForOtherVault { vault: proposal.vault }.into());
        }
        Ok(())
    }
}
