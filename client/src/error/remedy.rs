//! What a user can do about an error.

use std::fmt;

use muac_chain::Account;

/// A next step for a user. It prints in words that suit any front, and a front may have better ones: the command line
/// names its flags.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the words say what each means")]
pub enum Remedy {
    /// The names are those that were likely meant, in backticks.
    DidYouMean(String),
    /// The same for a user who may also be new, and then needs play money first.
    DidYouMeanOrFund(String),
    GiveAnAddress,
    GiveTheSecretAsAKey,
    RemoveTheName,
    ChooseAHome,
    NameOrDeployAVault,
    DeployAgain,
    NameTheOldVault,
    NameTheNewVault,
    /// The proposal's vault, if the user trusts it.
    UseVault(Account),
    UseTheEmbeddedChain,
    UseThatChainsNode,
    TryAnotherNode,
    WaitLongerOrTryAnotherNode,
    SearchHere,
    /// On a development chain. The amount is one that [`parse_amount`](crate::parse_amount) reads.
    GetPlayMoney {
        user: Option<String>,
        amount: Option<String>,
        node: Option<String>,
    },
    /// A transaction may have landed, or an exchange of someone else's.
    LookAtTheHistory,
    /// The same where another node may still have the transaction.
    AwaitAndLookAtTheHistory,
    LookAtOwnTokens,
    LookAtOwnRules,
    LookAtTheCollections,
    RequestAgain,
    AskForLess,
    RepeatTheName,
    NameTheToken,
    PickAnotherToken,
    PickACollection,
    SplitTheRule,
    AvoidChoices,
    AskForANewerVault,
    MoveToANewerVault,
    SetTheCurrency,
    GiveSymbolAndDecimals,
    /// For an amount that looks as if a shell had taken its start for a variable.
    LeaveTheDollarOut,
    AskTheOperatorToCopy,
    AddTheResource,
    AddThePredicate,
    /// For a doubtful name in a roster.
    AddTheNameIfMeant,
    /// For a roster that may be a list of cards.
    NameThePlayer,
    AdmitACollection,
    MintElsewhereAndLabel,
    /// For a token that isn't minted yet. The width is that of the collection's other ids, where one is known.
    GiveTheWidth {
        width: Option<&'static str>,
        number: u128,
    },
    GiveTheIdAsBytes,
    RenameTheUser,
    /// A sentence on what the input should look like.
    WriteItSo(String),
    /// The steps that follow an operator's chore.
    LabelTheTokens,
    SuccessorTakesOver,
    PlayersMove,
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::DidYouMean(names) => return write!(f, "did you mean {names}?"),
            Self::DidYouMeanOrFund(names) => return write!(f, "did you mean {names}? A new user needs play money first"),
            Self::GiveAnAddress => "give an SS58 address, or a name from the address book",
            Self::GiveTheSecretAsAKey => "give a secret only where a key is asked for",
            Self::RemoveTheName => "remove the name first",
            Self::ChooseAHome => "choose a folder for muac's data",
            Self::NameOrDeployAVault => "to join a game, name its vault. To start one, deploy a vault",
            Self::DeployAgain => "a node without a folder of its own forgets everything when it stops. Deploy again",
            Self::NameTheOldVault => "use the old vault, and name the new one as the goal",
            Self::NameTheNewVault => "use the new vault, and name the old one as the source",
            Self::UseVault(vault) => return write!(f, "if you trust the vault {vault}, use that one"),
            Self::UseTheEmbeddedChain => "use the embedded chain",
            Self::UseThatChainsNode => "use a node of that chain",
            Self::TryAnotherNode => "this node may not serve all that muac needs: try another",
            Self::WaitLongerOrTryAnotherNode => "wait longer for the node, or try another",
            Self::SearchHere => "search without the server",
            Self::GetPlayMoney { .. } => "the money on a development chain is play money, so ask its operator for some",
            Self::LookAtTheHistory => "look at your history before you try again",
            Self::AwaitAndLookAtTheHistory => "another node may still have it, so look at your history before you try again",
            Self::LookAtOwnTokens => "look at your cards",
            Self::LookAtOwnRules => "look at your rules",
            Self::LookAtTheCollections => "only labelled tokens of the vault's collections can be deposited",
            Self::RequestAgain => "run the request again to accept it",
            Self::AskForLess => "ask for less at once",
            Self::RepeatTheName => "for several of a resource, name it that often",
            Self::NameTheToken => "a collection may not list its owners' tokens: name yours by its id",
            Self::PickAnotherToken => "pick another of your tokens",
            Self::PickACollection => "pick one of them",
            Self::SplitTheRule => "split it into several",
            Self::AvoidChoices => "write one rule for each choice, or take your cards to a newer vault",
            Self::AskForANewerVault => "ask the operator for a vault of version 2 or later",
            Self::MoveToANewerVault => "take your cards to a newer vault",
            Self::LeaveTheDollarOut => "write the amount as a plain number, such as 30 or 12.50",
            Self::GiveSymbolAndDecimals => "give its symbol and its decimals",
            Self::SetTheCurrency => "its operator can give it one",
            Self::AskTheOperatorToCopy => "its operator can copy that from the old vault",
            Self::AddTheResource => "add the resource first",
            Self::AddThePredicate => "add the predicate first",
            Self::AddTheNameIfMeant => "if a name is meant as it stands, add it to the vault or the address book first",
            Self::NameThePlayer => "if the file lists one player's cards, say whose",
            Self::AdmitACollection => "admit one first",
            Self::MintElsewhereAndLabel => "mint with its own tools, then label the tokens",
            Self::GiveTheWidth { width: Some(width), number } => {
                return write!(f, "for one that isn't minted yet, give its width, as in {width}:{number}");
            }
            Self::GiveTheWidth { width: None, number } => {
                let widths = "u8, u16, u32, u64 or u128";
                return write!(
                    f,
                    "for one that isn't minted yet, put the width of the collection's ids before it: {widths}, and then :{number}"
                );
            }
            Self::GiveTheIdAsBytes => "this collection's ids are bytes, as in 0x0a1b",
            Self::RenameTheUser => "give this user a name that is no address and isn't in the address book",
            Self::WriteItSo(sentence) => sentence,
            Self::LabelTheTokens => "label its tokens, to say what they count as",
            Self::SuccessorTakesOver => "they can now take over",
            Self::PlayersMove => "players can now move here",
        })
    }
}
