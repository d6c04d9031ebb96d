//! Requests a card through a development node: `request URL VAULT USER CARD`.

use std::{sync::Arc, time::Duration};

use muac::Client;
use muac::chain::{Node, Signer};
use muac::flow::{Finder, Wanted, Watch};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [url, vault, user, card] = &arguments[..] else {
        return Err("usage: request URL VAULT USER CARD".into());
    };
    let node = Node::connect(url, Duration::from_secs(20)).await?;
    let game = Client::new(Arc::new(node), None)?.game(Some(vault.parse()?)).await?;
    let key = Signer::development(user);

    // This finds the smallest exchange, and works out its cost. Nothing is sent yet.
    let request = game.request(key.account(), Wanted::new(vec![card.clone()]), Finder::Local);
    let plan = request.plan(Watch::default()).await?;
    println!("{user} {}. {}", plan.report.deal.summary(), plan.describe_cost());

    let settled = plan.sign(&key, |_| {}).await?;
    println!("{} transfers settled in block {}", settled.deal.transfers.len(), settled.block.unwrap_or_default());
    Ok(())
}
