//! The commands and their flags. Doc comments here are the help text.

mod admin;
mod serve;
mod tokens;
mod values;

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

pub use admin::{
    AdminCommand, Catalog, CollectionCommand, CurrencyCommand, Fact, FactCommand, PredicateCommand, ResourceCommand,
};
use clap::{Args, Parser, Subcommand, ValueEnum};
use muac::TokenId;
use muac::chain::Account;
use muac::prover::Timestamp;
use muac::verifier::MAX_TRANSFERS;
pub use serve::Serve;
pub use tokens::{Any, OwnCollectionCommand, OwnFact, OwnFactCommand, SetCommand};
use values::{name, rule_id, seconds, svg_path};

const AFTER_HELP: &str = "\
Example:
  muac demo

Exit status: 0 done, 1 the answer is no, 2 bad usage or input, 3 gave up at a limit, 4 the chain could not be reached, 5 a fault in muac.
MUAC_HOME moves the data folder. MUAC_SECRET holds a mnemonic or a secret URI, and MUAC_PASSWORD a keystore's password.";

/// Trade NFTs by stating your terms. muac finds the deal, and a contract checks that it is fair.
#[derive(Parser)]
#[command(name = "muac", version, after_help = AFTER_HELP, max_term_width = 110, args_override_self = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub global: Global,
}

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Global {
    /// The user: a name or an SS58 address
    #[arg(long = "as", global = true, value_name = "NAME", value_parser = name)]
    pub user: Option<String>,
    /// A node's ws:// or wss:// URL, instead of the embedded chain
    #[arg(long, global = true, value_name = "URL", env = "MUAC_NODE", hide_env_values = true)]
    pub node: Option<String>,
    /// The vault, instead of the remembered one
    #[arg(long, global = true, value_name = "ADDRESS", env = "MUAC_CONTRACT")]
    pub contract: Option<Account>,
    /// Sign with the mnemonic or secret URI in this file
    #[arg(long, global = true, value_name = "FILE")]
    pub secret_file: Option<PathBuf>,
    /// Sign with this polkadot.js keystore
    #[arg(long, global = true, value_name = "FILE", conflicts_with = "secret_file")]
    pub keystore: Option<PathBuf>,
    /// Sign with a secret that is typed at a hidden prompt
    #[arg(long, global = true, conflicts_with_all = ["secret_file", "keystore"])]
    pub ask_secret: bool,
    /// How long to wait for each answer of a node
    #[arg(long, global = true, value_name = "SECONDS", default_value = "15", value_parser = seconds)]
    pub timeout: Duration,
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Go ahead without asking
    #[arg(long, short, global = true)]
    pub yes: bool,
    /// Show rules in the rule language too, and not only in plain words
    #[arg(long, global = true)]
    pub rule_text: bool,
}

#[derive(Subcommand)]
pub enum Command {
    #[command(flatten)]
    Chain(ChainCommand),
    #[command(flatten)]
    Offline(OfflineCommand),
}

#[derive(Subcommand)]
pub enum ChainCommand {
    /// Deploy a vault and a card collection, and remember the vault
    #[command(after_help = "Example:\n  muac deploy --market card-game.toml")]
    Deploy {
        /// Also fund this market's users, mint their cards, deposit those and their money, and set their rules and the facts
        #[arg(long, value_name = "FILE")]
        market: Option<PathBuf>,
        /// Deploy no card collection, for a game that has its own
        #[arg(long, conflicts_with = "market")]
        no_cards: bool,
    },
    /// Move your tokens or money into the vault
    #[command(after_help = "Example:\n  muac deposit heavy_weapon spell_book --as alice")]
    Deposit(Custody),
    /// Move your tokens or money out of the vault
    #[command(after_help = "Example:\n  muac withdraw spell_book --token 2 --as alice")]
    Withdraw(Custody),
    /// Take back the vault's approval to move all your tokens of a collection
    #[command(after_help = "Example:\n  muac revoke --as alice")]
    Revoke {
        /// Only in this collection, which the vault need not admit any longer
        #[arg(long, value_name = "ADDRESS")]
        collection: Option<Account>,
    },
    /// Show or change your rules
    #[command(subcommand, after_help = "Example:\n  muac rules set alice.muac --as alice")]
    Rules(RulesCommand),
    /// Find a fair exchange that gets you these resources, and settle it: the smallest, or with --pay the cheapest
    #[command(after_help = "Example:\n  muac request heavy_weapon --as alice")]
    Request {
        #[command(flatten)]
        search: Search,
        /// With --pay, take the exchange with the fewest transfers, even if another costs less
        #[arg(long)]
        smallest: bool,
        /// Save the proposal to this file, and submit nothing
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
        /// Where there is no exchange, wait until there is one
        #[arg(long)]
        wait: bool,
        /// Ask this muac server instead of reading the vault, and check its answer against the chain
        #[arg(long, value_name = "URL")]
        prover: Option<String>,
    },
    /// Leave a wish that anyone can meet later: one of these cards, for one of yours or for money
    #[command(after_help = "Example:\n  muac wish healing_potion --for spell_book --as alice")]
    Wish(Wish),
    /// Put a card up for sale, which anyone can then buy
    #[command(after_help = "Example:\n  muac sell spell_book --price 30 --as alice")]
    Sell(Sale),
    /// Join a math trade: deposit your items and money, and let its moderator settle your lines of its want list
    #[command(after_help = "Example:\n  muac join wants.txt --moderator alice --as ben")]
    Join(Join),
    /// Take all your tokens, money and rules to another vault
    #[command(after_help = "Example:\n  muac move --contract \"$OLD\" --to \"$NEW\" --as alice")]
    Move {
        /// The new vault
        #[arg(long, value_name = "VAULT")]
        to: Account,
    },
    /// Settle a saved proposal
    #[command(after_help = "Example:\n  muac submit deal.json --as alice")]
    Submit {
        /// A proposal from `muac request --out`
        file: PathBuf,
    },
    /// Show holdings, rules and facts: everyone's, or with --as one user's
    #[command(after_help = "Example:\n  muac status --as alice")]
    Status,
    /// List past exchanges, deposits and withdrawals: everyone's, or with --as one user's
    #[command(after_help = "Example:\n  muac history --as alice --limit 5")]
    History {
        /// How many of the latest to list
        #[arg(long, default_value_t = 50, value_name = "COUNT")]
        limit: usize,
    },
    /// Print the vault's state as a market file
    #[command(after_help = "Example:\n  muac export > market.toml")]
    Export,
    /// Make a collection of your own, and mint its tokens
    #[command(subcommand, after_help = "Example:\n  muac collection new apes --as alice")]
    Collection(OwnCollectionCommand),
    /// Keep names for sets of tokens
    #[command(subcommand, after_help = "Example:\n  muac set list")]
    Set(SetCommand),
    /// State or retract a fact of your own, such as a friend
    #[command(subcommand, after_help = "Example:\n  muac fact add friend bob --as alice")]
    Fact(OwnFactCommand),
    /// The operator's commands: resources, collections, facts, minting, handing over
    #[command(subcommand, after_help = "Example:\n  muac admin mint spell_book --to bob")]
    Admin(AdminCommand),
}

/// The commands that need no chain, or not always.
#[derive(Subcommand)]
pub enum OfflineCommand {
    /// List what you can get now and at what price, or who gives one card
    #[command(after_help = "Example:\n  muac browse --as alice\n  muac browse heavy_weapon")]
    Browse {
        /// Show who gives this card or token and for what, and which offers a token would meet
        #[arg(value_parser = name)]
        card: Option<String>,
        #[command(flatten)]
        any: Any,
        /// Browse this market file instead of the vault
        #[arg(long, value_name = "FILE")]
        market: Option<PathBuf>,
        #[command(flatten)]
        terms: Terms,
    },
    /// Make as many trades at once as the vault, a market file or a want list allows
    #[command(after_help = "Example:\n  muac clear wants.txt")]
    Clear(Clear),
    /// Print a want list as a market file
    #[command(after_help = "Example:\n  muac import wants.txt > market.toml")]
    Import {
        /// A want list in TradeMaximizer's format. With --as, only that user's rules are printed
        file: PathBuf,
        /// Let only this account's exchanges use the rules
        #[arg(long, value_name = "NAME", value_parser = name)]
        moderator: Option<String>,
        /// The rules' last day, as in 2027-01-31, or an RFC 3339 instant
        #[arg(long, value_name = "TIME", value_parser = muac::prover::parse_until)]
        until: Option<Timestamp>,
    },
    /// Follow the vault, and serve the page for players and the API
    #[command(after_help = "Example:\n  muac serve --demo")]
    Serve(Serve),
    /// Play the card game on a throw-away embedded chain
    #[command(after_help = "Example:\n  muac demo")]
    Demo,
    /// Find the smallest fair exchange in a market file, with no chain
    #[command(after_help = "Example:\n  muac solve card-game.toml heavy_weapon --as alice")]
    Solve {
        /// A market file
        file: PathBuf,
        #[command(flatten)]
        search: Search,
        /// Find the exchange that leaves you the most money instead
        #[arg(long)]
        cheapest: bool,
    },
    /// Say whether given transfers are fair in a market, and if not, why
    #[command(after_help = "Example:\n  muac judge card-game.toml deal.json")]
    Judge {
        /// A market file
        file: PathBuf,
        /// JSON with `transfers`, as `solve --json` prints it
        exchange: PathBuf,
        /// A resource that the user of --as gives by their signature
        #[arg(long = "offer", value_name = "RESOURCE", value_parser = name, requires = "user")]
        offers: Vec<String>,
        /// The most that the user of --as pays by their signature
        #[arg(long, value_name = "AMOUNT", requires = "user", allow_hyphen_values = true)]
        pay: Option<String>,
        #[command(flatten)]
        time: TimeLimit,
    },
    /// Report the errors and the likely slips in a rules file, a market or a want list
    #[command(after_help = "Example:\n  muac check alice.muac --market card-game.toml")]
    Check {
        /// A rules file, a market file or a want list
        file: PathBuf,
        /// Take a rules file's known names from this market instead of the vault
        #[arg(long, value_name = "FILE")]
        market: Option<PathBuf>,
    },
    /// Lay out a rules file, or the rules of a market
    #[command(after_help = "Example:\n  muac fmt alice.muac --write")]
    Fmt {
        /// A rules file or a market file
        file: PathBuf,
        /// Replace the file instead of printing
        #[arg(long)]
        write: bool,
    },
    /// Decide a MuACL sequent, and print its derivation
    #[command(after_help = "Example:\n  muac prove swap.muacl --explain=latex > swap.tex")]
    Prove {
        /// A file with one initial sequent
        file: PathBuf,
        /// Allow (∗-cut), by which a token can be passed on
        #[arg(long)]
        cut: bool,
        /// How to print the derivation
        #[arg(long, value_name = "FORM", num_args = 0..=1, require_equals = true, default_value = "tree", default_missing_value = "tree")]
        explain: Explain,
        #[command(flatten)]
        time: TimeLimit,
    },
    /// Keep names for addresses
    #[command(subcommand, after_help = "Example:\n  muac address list")]
    Address(AddressCommand),
    /// Copy the data folder, also while a server is using it
    #[command(after_help = "Example:\n  muac backup muac-monday")]
    Backup {
        /// A new folder for the copy, which works as MUAC_HOME
        folder: PathBuf,
    },
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  muac completions bash > ~/.local/share/bash-completion/completions/muac")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub enum RulesCommand {
    /// Make your rules those of a file. Rules that stay the same keep their used limits
    #[command(after_help = "Example:\n  muac rules set alice.muac --as alice")]
    Set {
        /// A rules file. With --yes it may be -, for standard input
        file: PathBuf,
    },
    /// Add rules to those you have
    #[command(
        after_help = "Example:\n  muac rules add 'Gives(Me, spell_book, u) :- Gives(u, 2 healing_potion, Me) limit 1' --as alice"
    )]
    Add {
        /// The rules' text, or a rules file
        rules: String,
        /// Remove your rules that give the same on easier terms
        #[arg(long)]
        replace: bool,
    },
    /// Remove rules
    #[command(after_help = "Example:\n  muac rules remove 0 1 --as alice")]
    Remove {
        /// Their ids, as `rules show` gives them
        #[arg(required_unless_present_any = ["all", "void"], value_parser = rule_id)]
        ids: Vec<u32>,
        /// Void all your rules with one cheap call
        #[arg(long, conflicts_with = "ids")]
        all: bool,
        /// Delete the rules that --all has voided, which returns their storage deposits
        #[arg(long, conflicts_with_all = ["ids", "all"])]
        void: bool,
    },
    /// Show your rules with the uses left: in words at a terminal, and otherwise as a rules file
    #[command(after_help = "Example:\n  muac rules show --as alice > alice.muac")]
    Show,
}

#[derive(Subcommand)]
pub enum AddressCommand {
    /// Give an address a name
    #[command(after_help = "Example:\n  muac address add dana 5DAAnrj7VHTznn2AWBemMuyBwZWs6FNFjdyVXUeYum3PTXFy")]
    Add {
        /// The name
        #[arg(value_parser = name)]
        name: String,
        /// Its SS58 address
        address: Account,
    },
    /// Forget a name
    #[command(after_help = "Example:\n  muac address remove dana")]
    Remove {
        /// The name
        #[arg(value_parser = name)]
        name: String,
    },
    /// List the names
    #[command(after_help = "Example:\n  muac address list")]
    List,
}

#[derive(Args)]
pub struct Custody {
    /// Tokens as themselves, as in apes#17, or the cards that they count as. Name a card twice for two
    #[arg(required_unless_present_any = ["all", "money", "any"], value_name = "RESOURCE", value_parser = name)]
    pub resources: Vec<String>,
    #[command(flatten)]
    pub any: Any,
    /// How many of each
    #[arg(long, conflicts_with_all = ["all", "token"], value_parser = clap::value_parser!(u32).range(1..))]
    pub count: Option<u32>,
    /// All your tokens of these resources, or with none named, of every resource. That withdraws your money too
    #[arg(long, conflicts_with = "token")]
    pub all: bool,
    /// Which token: 7, u64:7 or 0x0a1b
    #[arg(long, value_name = "ID")]
    pub token: Option<TokenId>,
    /// Which collection's token
    #[arg(long, value_name = "ADDRESS")]
    pub collection: Option<Account>,
    /// An amount of the vault's currency, such as 12.50. A withdrawal takes `all` too
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true)]
    pub money: Option<String>,
}

#[derive(Args)]
pub struct Wish {
    /// The cards or tokens that you want any one of
    #[arg(required_unless_present_any = ["cancel", "any"], value_name = "CARD", value_parser = name)]
    pub wants: Vec<String>,
    #[command(flatten)]
    pub any: Any,
    /// How often it may be met [default: once]
    #[arg(long, value_name = "COUNT")]
    pub times: Option<NonZeroU32>,
    /// The cards or tokens that you give any one of
    #[arg(long = "for", required_unless_present_any = ["cancel", "pay"], num_args = 1.., value_name = "CARD", value_parser = name)]
    pub gives: Vec<String>,
    /// Bid: pay at most this much, in place of a card
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true)]
    pub pay: Option<String>,
    /// Take back the wish, the bid or the sale with this id, as `status` gives it
    #[arg(long, value_name = "ID", conflicts_with_all = ["wants", "any", "times", "gives", "pay", "until", "only_for", "later", "replace"], value_parser = rule_id)]
    pub cancel: Option<u32>,
    #[command(flatten)]
    pub standing: Standing,
}

#[derive(Args)]
pub struct Sale {
    /// The token, or the card that you sell one of
    #[arg(value_parser = name)]
    pub card: String,
    /// Its price, such as 30 or 12.50
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true, required_unless_present = "to_best_bid")]
    pub price: Option<String>,
    /// Sell it now, at the highest bid. If that fails, nothing is left standing
    #[arg(long, conflicts_with_all = ["price", "takes", "any", "until", "only_for", "later"])]
    pub to_best_bid: bool,
    /// Keep the royalty that the catalog names for the token's collection
    #[arg(long, requires = "catalog")]
    pub no_royalty: bool,
    /// Cards that you take any one of, in place of the money
    #[arg(long = "for", num_args = 1.., value_name = "CARD", value_parser = name)]
    pub takes: Vec<String>,
    #[command(flatten)]
    pub any: Any,
    #[command(flatten)]
    pub standing: Standing,
}

#[derive(Args)]
pub struct Standing {
    /// The last day, as in 2027-01-31, or an RFC 3339 instant
    #[arg(long, value_name = "TIME", value_parser = muac::prover::parse_until)]
    pub until: Option<Timestamp>,
    /// Only for those whom you have marked by this predicate, as with `muac fact add friend`
    #[arg(long, value_name = "PREDICATE", value_parser = name)]
    pub only_for: Option<String>,
    /// Only leave it open, even if it can be met now
    #[arg(long)]
    pub later: bool,
    /// Take back your other sales of the card, or bids for it, and your rules that give the same on easier terms
    #[arg(long)]
    pub replace: bool,
    #[command(flatten)]
    pub bounds: Bounds,
}

#[derive(Args)]
pub struct Join {
    /// The trade's want list
    pub file: PathBuf,
    /// The account that will settle the trade
    #[arg(long, value_name = "NAME", value_parser = name)]
    pub moderator: String,
    /// Your name in the list, where the vault has no address for it
    #[arg(long, value_name = "USER", value_parser = name)]
    pub name: Option<String>,
    /// Your rules' last day, as in 2027-01-31 [default: in 30 days]
    #[arg(long, value_name = "TIME", value_parser = muac::prover::parse_until)]
    pub until: Option<Timestamp>,
    /// Remove your rules for the trade, and withdraw your items and money
    #[arg(long, conflicts_with = "until")]
    pub leave: bool,
}

#[derive(Args)]
pub struct Clear {
    /// A market file or a want list, whose clearing is printed. Without one, the vault is cleared
    pub file: Option<PathBuf>,
    /// The most transfers in one exchange [default: what the chain allows, 256 for a market file, any for a want list]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..))]
    pub max_transfers: Option<u32>,
    /// Save the vault's exchanges as proposals in this folder, and submit nothing
    #[arg(long, value_name = "FOLDER", conflicts_with = "file")]
    pub out: Option<PathBuf>,
    /// As the want list's moderator, clear it as far as the vault backs it, and settle that
    #[arg(long, requires = "file")]
    pub settle: bool,
    /// Only show who has joined this moderator's trade, and what --settle would settle now
    #[arg(long, value_name = "NAME", requires = "file", conflicts_with = "settle", value_parser = name)]
    pub moderator: Option<String>,
    #[command(flatten)]
    pub time: TimeLimit,
}

#[derive(Args)]
pub struct Search {
    /// The cards or tokens that you want. Name a card twice for two
    #[arg(required_unless_present = "any", value_name = "RESOURCE", value_parser = name)]
    pub wants: Vec<String>,
    #[command(flatten)]
    pub any: Any,
    #[command(flatten)]
    pub terms: Terms,
    /// Draw the exchange
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    pub picture: Option<PathBuf>,
    /// Print the exchange's MuACL derivation
    #[arg(long, value_name = "FORM", num_args = 0..=1, require_equals = true, default_missing_value = "tree")]
    pub explain: Option<Explain>,
}

#[derive(Args)]
pub struct Terms {
    /// Consent to give one of these, this once and with no rule. Repeat it for more
    #[arg(long = "offer", value_name = "RESOURCE", value_parser = name)]
    pub offers: Vec<String>,
    /// Consent to pay at most this much in all, this once and with no rule
    #[arg(long, value_name = "AMOUNT", allow_hyphen_values = true)]
    pub pay: Option<String>,
    #[command(flatten)]
    pub bounds: Bounds,
}

#[derive(Args)]
pub struct Bounds {
    /// Consider no exchange with more transfers
    #[arg(long, value_name = "COUNT", default_value_t = MAX_TRANSFERS as u16, value_parser = clap::value_parser!(u16).range(1..=MAX_TRANSFERS as i64))]
    pub max_transfers: u16,
    #[command(flatten)]
    pub time: TimeLimit,
}

#[derive(Args)]
pub struct TimeLimit {
    /// Give up after this long
    #[arg(long = "time-limit", value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    pub limit: Duration,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Explain {
    /// An indented tree
    Tree,
    /// A LaTeX document, alone on standard output
    Latex,
}
