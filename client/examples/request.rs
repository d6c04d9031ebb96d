//! Requests a resource through a development node: `request URL VAULT USER RESOURCE`.

use std::{sync::Arc, time::Duration};

use muac::Vault;
use muac::chain::{Node, Signer};
use muac::prover::{Answer, Request, fair_st};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [url, address, user, resource] = &arguments[..] else {
        return Err("usage: request URL VAULT USER RESOURCE".into());
    };
    let node = Node::connect(url, Duration::from_secs(20)).await?;
    let vault = Vault::open(Arc::new(node), address.parse()?).await?;
    let signer = Signer::development(user);

    let mut snapshot = vault.snapshot(|_| None).await?;
    let wanted = snapshot.market().resource(resource).ok_or("no such resource")?;
    let request = Request::new(snapshot.user(signer.account()), [wanted]);
    let Answer::Found { exchange, .. } = fair_st(snapshot.market(), snapshot.proving_time(), &request) else {
        return Err("no exchange".into());
    };

    let receipt = vault.send(&signer, snapshot.prove(&exchange, signer.account())?).await?;
    println!("{} transfers settled in block {}", exchange.transfers().len(), receipt.block);
    Ok(())
}
