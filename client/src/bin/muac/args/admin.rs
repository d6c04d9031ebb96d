//! The operator's commands. Doc comments here are the help text.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Subcommand, value_parser};
use muac::TokenIds;
use muac::chain::Account;
use muac::interface::money::{Asset, MAX_DECIMALS};
use muac::verifier::MAX_ARITY;

use super::values::{asset, name, seconds};

#[derive(Subcommand)]
pub enum AdminCommand {
    /// Name the kinds of token that rules speak of
    #[command(subcommand, after_help = "Example:\n  muac admin resource add gem ore")]
    Resource(ResourceCommand),
    /// Name the relations that facts and guards use
    #[command(subcommand, after_help = "Example:\n  muac admin predicate add friend --arity 2")]
    Predicate(PredicateCommand),
    /// State or retract facts
    #[command(subcommand, after_help = "Example:\n  muac admin fact add is_paladin bob")]
    Fact(FactCommand),
    /// Say which PSP34 collections the vault takes
    #[command(subcommand, after_help = "Example:\n  muac admin collection add \"$CARDS\"")]
    Collection(CollectionCommand),
    /// Give the vault money
    #[command(subcommand, after_help = "Example:\n  muac admin currency set native")]
    Currency(CurrencyCommand),
    /// Say that these tokens count as a resource
    #[command(after_help = "Example:\n  muac admin label gem 1-50 77 --collection \"$CARDS\"")]
    Label {
        /// The resource
        #[arg(value_parser = name)]
        resource: String,
        #[command(flatten)]
        tokens: Tokens,
    },
    /// Take these tokens' labels away
    #[command(after_help = "Example:\n  muac admin unlabel 77 --collection \"$CARDS\"")]
    Unlabel(Tokens),
    /// Mint cards of muac's own collection, and label them
    #[command(after_help = "Example:\n  muac admin mint spell_book --to bob --count 2")]
    Mint {
        /// What they count as
        #[arg(value_parser = name)]
        resource: String,
        /// Who gets them, outside the vault
        #[arg(long, value_name = "NAME", value_parser = name)]
        to: String,
        /// How many
        #[arg(long, default_value_t = 1, value_parser = value_parser!(u32).range(1..=100_000))]
        count: u32,
        /// The collection, where the vault takes several
        #[arg(long, value_name = "ADDRESS")]
        collection: Option<Account>,
    },
    /// Give users of a development chain enough play money
    #[command(after_help = "Example:\n  muac admin fund dana")]
    Fund {
        /// Names or addresses
        #[arg(required = true, value_parser = name)]
        users: Vec<String>,
        /// Top each up so that they can spend this much besides usual play
        #[arg(long)]
        amount: Option<String>,
    },
    /// Load players, cards to mint and facts from CSV files, or the items of a want list. A second run adds only what is new
    #[command(
        after_help = "Example:\n  muac admin load players.csv\n\nThe first row names the columns: player, address, card, count, fact and with, or some of them."
    )]
    Load {
        /// CSV files, as spreadsheets save them, and want lists whose users are among their players
        #[arg(required = true)]
        files: Vec<PathBuf>,
        /// Read the files as lists of cards, such as a card site exports, and mint them all for this player
        #[arg(long, value_name = "NAME", value_parser = name)]
        player: Option<String>,
        /// The collection to mint in, where the vault takes several
        #[arg(long, value_name = "ADDRESS")]
        collection: Option<Account>,
    },
    /// Fill a folder with each card's title, traits and picture, from its collection's metadata
    #[command(after_help = "Example:\n  muac admin catalog art --gateway https://ipfs.example.org")]
    Catalog(Catalog),
    /// Copy another vault's names, facts, collections, labels and currency, so that its players can move here
    #[command(after_help = "Example:\n  muac admin copy --from \"$OLD\"")]
    Copy {
        /// The old vault
        #[arg(long, value_name = "VAULT")]
        from: Account,
    },
    /// Name your successor, who then runs take-over
    #[command(after_help = "Example:\n  muac admin hand-over bob")]
    HandOver {
        /// A name or an address
        #[arg(required_unless_present = "cancel", value_parser = name)]
        successor: Option<String>,
        /// Name nobody after all
        #[arg(long, conflicts_with = "successor")]
        cancel: bool,
    },
    /// Become the operator, after being named successor
    #[command(after_help = "Example:\n  muac admin take-over --as bob")]
    TakeOver,
}

#[derive(Subcommand)]
pub enum ResourceCommand {
    /// Add resources. A name is for ever
    #[command(after_help = "Example:\n  muac admin resource add gem ore")]
    Add {
        /// Their names
        #[arg(required = true, value_parser = name)]
        names: Vec<String>,
    },
    /// Give up the right to say that any further token counts as these. A seal is for ever
    #[command(after_help = "Example:\n  muac admin resource seal gem")]
    Seal {
        /// Their names
        #[arg(required = true, value_parser = name)]
        names: Vec<String>,
    },
}

#[derive(Subcommand)]
pub enum CurrencyCommand {
    /// Set the vault's one currency. It is for ever
    #[command(after_help = "Example:\n  muac admin currency set native")]
    Set {
        /// `native` for the chain's own coin, or the address of a PSP22 token
        #[arg(value_parser = asset)]
        currency: Asset<Account>,
        /// Its symbol, where it names none or another
        #[arg(long, value_parser = name)]
        symbol: Option<String>,
        /// Its decimals, likewise
        #[arg(long, value_parser = value_parser!(u8).range(..=i64::from(MAX_DECIMALS)))]
        decimals: Option<u8>,
    },
}

#[derive(Subcommand)]
pub enum PredicateCommand {
    /// Add a predicate. Its name and arity are for ever
    #[command(after_help = "Example:\n  muac admin predicate add friend --arity 2")]
    Add {
        /// Its name
        #[arg(value_parser = name)]
        name: String,
        /// How many users it relates
        #[arg(long, default_value_t = 1, value_parser = value_parser!(u8).range(1..=MAX_ARITY as i64))]
        arity: u8,
        /// Let each fact be stated and retracted by its first user alone, and not by you
        #[arg(long)]
        by_players: bool,
    },
}

#[derive(Subcommand)]
pub enum FactCommand {
    /// State a fact
    #[command(after_help = "Example:\n  muac admin fact add friend alice bob")]
    Add(Fact),
    /// Retract a fact
    #[command(after_help = "Example:\n  muac admin fact remove is_paladin bob")]
    Remove(Fact),
}

#[derive(Subcommand)]
pub enum CollectionCommand {
    /// Admit a collection
    #[command(after_help = "Example:\n  muac admin collection add \"$CARDS\" --resource gem")]
    Add {
        /// Its contract
        address: Account,
        /// What its tokens count as, unless they have a label
        #[arg(long, value_parser = name)]
        resource: Option<String>,
    },
    /// Take no more deposits from a collection. Those in the vault stay as they are
    #[command(after_help = "Example:\n  muac admin collection remove \"$CARDS\"")]
    Remove {
        /// Its contract
        address: Account,
    },
    /// Give a collection a name that everyone sees. It is for ever
    #[command(after_help = "Example:\n  muac admin collection name \"$CARDS\" heroes")]
    Name {
        /// Its contract
        address: Account,
        /// Its name
        #[arg(value_parser = name)]
        name: String,
    },
    /// Deploy a new card collection, and print its address
    #[command(after_help = "Example:\n  CARDS=$(muac admin collection deploy)")]
    Deploy,
    /// Pass the right to mint in a card collection on
    #[command(after_help = "Example:\n  muac admin collection minter bob")]
    Minter {
        /// A name or an address
        #[arg(value_parser = name)]
        minter: String,
        /// The collection, where the vault takes several
        #[arg(long, value_name = "ADDRESS")]
        collection: Option<Account>,
    },
}

#[derive(Args)]
pub struct Catalog {
    /// The folder, for `muac serve --catalog`. A card that has a file there keeps it
    pub folder: PathBuf,
    /// Fill in the tokens of this collection, and not the kinds of card
    #[arg(long, value_name = "NAME", value_parser = name)]
    pub collection: Option<String>,
    /// Its ids or ranges, where they aren't the numbers up to its supply: 7, 1-50, 0x0a1b
    #[arg(long, value_name = "ID", num_args = 1.., requires = "collection")]
    pub ids: Vec<String>,
    /// The IPFS gateway to ask
    #[arg(long, value_name = "URL")]
    pub gateway: Option<String>,
    /// Another site that may be asked, as in https://cards.example.org. Repeat it for more
    #[arg(long = "site", value_name = "URL")]
    pub sites: Vec<String>,
    /// The tokens' URI, with {id} for a token's number, where the collection doesn't say
    #[arg(long, value_name = "URI")]
    pub uri: Option<String>,
    /// The longest that one download may take
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    pub time_limit: Duration,
}

#[derive(Args)]
pub struct Fact {
    /// The predicate
    #[arg(value_parser = name)]
    pub predicate: String,
    /// As many names or addresses as it relates
    #[arg(required = true, value_parser = name)]
    pub users: Vec<String>,
}

#[derive(Args)]
pub struct Tokens {
    /// Ids or ranges: 7, 1-50, u64:1-50, 0x0a1b
    #[arg(required = true, value_name = "ID")]
    pub ids: Vec<TokenIds>,
    /// Their collection, where the vault takes several
    #[arg(long, value_name = "ADDRESS")]
    pub collection: Option<Account>,
}
