//! `muac address`: the address book.

use muac::chain::{Account, Signer};
use serde_json::json;

use crate::args::AddressCommand;
use crate::directory::Addresses;
use crate::failure::{Failure, Outcome};
use crate::home::Home;
use crate::ui::{Text, Ui, text};

pub fn run(ui: &Ui, command: AddressCommand) -> Outcome {
    let home = Home::find()?;
    let addresses = match command {
        AddressCommand::List => Addresses::read(&home)?,
        AddressCommand::Add { name, .. } if name.parse::<Account>().is_ok() => {
            return Err(Failure::input("a name can't be an address itself"));
        }
        AddressCommand::Add { name, address } => {
            let is_taken =
                Signer::WELL_KNOWN.contains(&name.as_str()) || Addresses::read(&home)?.development.contains_key(&name);
            if is_taken && Signer::development(&name).account() != address {
                ui.warn(format!("on development chains, this hides the user who was called `{name}`"));
            }
            Addresses::update(&home, |addresses| match addresses.names.insert(name.clone(), address) {
                Some(old) if old != address => {
                    Err(Failure::input(format!("`{name}` stands for {old}")).or_help("remove the name first"))
                }
                _ => Ok(()),
            })?
        }
        AddressCommand::Remove { name } => Addresses::update(&home, |addresses| {
            let removed = addresses.names.remove(&name).map(drop);
            removed.ok_or_else(|| Failure::unknown("name", &name, addresses.names.keys().map(String::as_str)))
        })?,
    };
    let rows = addresses.names.iter().map(|(name, address)| [name.clone(), address.to_string()]);
    let listing = if addresses.names.is_empty() {
        text("The address book is empty.")
    } else {
        Text::default().table(["name", "address"], rows)
    };
    Ok(ui.result(json!({ "addresses": addresses.names }), listing))
}
