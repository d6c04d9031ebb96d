//! Remedies in the command line's words. The API's `help` has these too.

use muac::CommandLine;
use muac::error::Remedy;

pub const WAYS_TO_SIGN: &str = "sign with --keystore FILE, --secret-file FILE, --ask-secret or MUAC_SECRET";

pub fn words(remedy: &Remedy) -> String {
    let words = match remedy {
        Remedy::DidYouMeanOrFund(names) => {
            return format!("did you mean {names}? For a new user, run `muac admin fund` with the name first");
        }
        Remedy::UseVault(vault) => return format!("if you trust that vault, pass --contract {vault}"),
        Remedy::GetPlayMoney { user: Some(user), amount, node } => {
            let line = CommandLine::default().operand(user).option("--amount", amount).option("--node", node);
            return format!("for play money, run: {}", line.of("admin fund"));
        }
        Remedy::GetPlayMoney { user: None, .. } => "on a development chain, `muac admin fund NAME` gives play money",
        Remedy::GiveAnAddress => "give an SS58 address, or name one with `muac address add`",
        Remedy::GiveTheSecretAsAKey => WAYS_TO_SIGN,
        Remedy::ChooseAHome => "set MUAC_HOME",
        Remedy::NameOrDeployAVault => {
            "to join a game, give its vault as --contract or MUAC_CONTRACT. To start one, run `muac deploy`"
        }
        Remedy::DeployAgain => "a node that runs with --tmp forgets everything when it stops. Run `muac deploy` again",
        Remedy::NameTheOldVault => "name the old vault with --contract",
        Remedy::NameTheNewVault => "name the new vault with --contract",
        Remedy::UseTheEmbeddedChain => "leave --node out",
        Remedy::UseThatChainsNode => "pass that chain's --node",
        Remedy::WaitLongerOrTryAnotherNode => "try a higher --timeout, or another node",
        Remedy::SearchHere => "leave --prover out to search here",
        Remedy::LookAtTheHistory => "look at `muac history` or `muac status` before you try again",
        Remedy::AwaitAndLookAtTheHistory => {
            "another node may still have it, so look at `muac history` before you try again"
        }
        Remedy::LookAtOwnTokens => "`muac status` with --as lists a user's tokens",
        Remedy::LookAtOwnRules => "`muac rules show` lists the ids",
        Remedy::LookAtTheCollections => "only labelled tokens of the collections in `muac status` can be deposited",
        Remedy::AskForLess => "ask for less at once. For an exchange, lower --max-transfers",
        Remedy::NameTheToken => {
            "a collection may not list its owners' tokens: name yours with --token, or as in apes#17"
        }
        Remedy::PickAnotherToken => "--token picks another of your tokens",
        Remedy::PickACollection => "pick one with --collection",
        Remedy::AvoidChoices => {
            "write one rule for each choice, or take your cards to a newer vault with `muac move --to VAULT`"
        }
        Remedy::MoveToANewerVault => "take your cards to a newer vault with `muac move --to VAULT`",
        Remedy::LeaveTheDollarOut => "a shell eats the `$3` of `$30`, also in double quotes, so write 30",
        Remedy::GiveSymbolAndDecimals => "pass --symbol and --decimals",
        Remedy::SetTheCurrency => "its operator can give it one with `muac admin currency set`",
        Remedy::AskTheOperatorToCopy => "its operator can bring that over with `muac admin copy`",
        Remedy::AddTheResource => "add it with `muac admin resource add`",
        Remedy::AddThePredicate => "add it with `muac admin predicate add`",
        Remedy::AddTheNameIfMeant => {
            "if a name is meant as it stands, add it first, with `muac admin resource add`, `muac admin predicate add` or `muac address add`"
        }
        Remedy::NameThePlayer => "if the file lists one player's cards, say whose with --player",
        Remedy::AdmitACollection => "admit one with `muac admin collection add`",
        Remedy::MintElsewhereAndLabel => "mint with its own tools, then run `muac admin label`",
        Remedy::LabelTheTokens => "`muac admin label` says what its tokens count as.",
        Remedy::SuccessorTakesOver => "They can now run `muac admin take-over`.",
        Remedy::PlayersMove => "Players can now come over with `muac move`.",
        _ => return remedy.to_string(),
    };
    words.to_owned()
}
