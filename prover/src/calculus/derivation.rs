//! Derivations, as lists of steps.

use super::Judgement;

/// The rules of MuACL, and (∗-cut). There is no (⊗-left-Θ), since no θ is a tensor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "`name` gives each one's name in the calculus")]
pub enum Inference {
    TopRight,
    OmegaAx,
    Cont,
    Weak,
    AndLeft1,
    AndLeft2,
    AndRight,
    ImpliesLeft,
    ImpliesRight,
    LCont,
    LWeak,
    LAndLeft1,
    LAndLeft2,
    LImpliesLeft,
    IRight,
    SigmaAx,
    TensorLeftDelta,
    TensorLeftSigma,
    TensorRight,
    LolliLeft,
    ContractLeft,
    ContractSplit,
    GLeftTheta,
    GLeftDelta,
    OmegaCut,
    StarCut,
}

impl Inference {
    /// Its name, such as `⊸⊸-split`.
    pub fn name(self) -> &'static str {
        match self {
            Self::TopRight => "⊤-right",
            Self::OmegaAx => "Ω-Ax",
            Self::Cont => "Cont",
            Self::Weak => "Weak",
            Self::AndLeft1 => "∧-left1",
            Self::AndLeft2 => "∧-left2",
            Self::AndRight => "∧-right",
            Self::ImpliesLeft => "→-left",
            Self::ImpliesRight => "→-right",
            Self::LCont => "L-Cont",
            Self::LWeak => "L-Weak",
            Self::LAndLeft1 => "L-∧-left1",
            Self::LAndLeft2 => "L-∧-left2",
            Self::LImpliesLeft => "L-→-left",
            Self::IRight => "I-right",
            Self::SigmaAx => "Σ-Ax",
            Self::TensorLeftDelta => "⊗-left-Δ",
            Self::TensorLeftSigma => "⊗-left-Σ",
            Self::TensorRight => "⊗-right",
            Self::LolliLeft => "⊸-left",
            Self::ContractLeft => "⊸⊸-left",
            Self::ContractSplit => "⊸⊸-split",
            Self::GLeftTheta => "G-left-θ",
            Self::GLeftDelta => "G-left-δ",
            Self::OmegaCut => "Ω-cut",
            Self::StarCut => "∗-cut",
        }
    }
}

/// Whether a token may move twice, which is what (∗-cut) adds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cut {
    /// It may not.
    Forbidden,
    /// It may.
    Allowed,
}

/// One use of a rule.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// The rule.
    pub rule: Inference,
    /// The positions of its premises, from left to right. They are earlier steps.
    pub premises: Vec<usize>,
    /// What stands below the line.
    pub conclusion: Judgement,
}

/// A proof tree as a list, which no depth can make overflow the stack. The last step is the root.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Derivation {
    /// The steps.
    pub steps: Vec<Step>,
}

impl Derivation {
    /// What it proves.
    pub fn conclusion(&self) -> Option<&Judgement> {
        self.steps.last().map(|step| &step.conclusion)
    }
}
