//! The forms of a roster that are read, and the doubtful ones that are refused before anything is permanent.

use muac_e2e_tests::cli::Muac;
use muac_e2e_tests::table::account;
use serde_json::json;

use crate::{Suite, named};

pub const TESTS: Suite<fn(&Muac)> = named![
    ordinary_forms_of_a_roster_mint_the_same,
    doubtful_rows_are_refused,
    a_known_name_is_never_doubted,
    a_name_like_a_heading_is_a_name,
    a_card_sites_export_is_loaded_for_one_player,
];

fn ordinary_forms_of_a_roster_mint_the_same(muac: &Muac) {
    muac.ok("deploy");
    let cy = account("somebody with a key of their own");
    let forms = [
        format!("Player name,Wallet address,Card name,Number of copies\ncy,{cy},sword,2\n"),
        format!("Here it is:\n```csv\nplayer,address,card,count\ncy,{cy},sword,2\n```\nAsk, if you like, for more.\n"),
        format!("| **Player** | Address | Card | Qty |\n|:--|--:|:-:|---|\n| cy | `{cy}` | sword | 2 |\n"),
        format!("player, address, card, count, fact\r\"cy\", \"{cy}\", “sword”, 2, -\r# gus, , axe, 1,\r"),
        format!("sep=;\nplayer;address;card\ncy;{cy};sword\u{200b}\nPLAYER;ADDRESS;CARD\ncy;{cy};=\"sword\"\n"),
    ];
    for (position, form) in forms.iter().enumerate() {
        muac.write("players.csv", form);
        let loaded = muac.json("admin load players.csv --yes");
        assert_eq!([&loaded["players"], &loaded["minted"]], [1, if position == 0 { 2 } else { 0 }], "{form}");
    }
    let status = muac.json("status --as cy");
    assert_eq!(
        json!([status["resources"], status["users"]["cy"]["address"], status["users"]["cy"]["outside"]]),
        json!([["sword"], cy, { "sword": 2 }])
    );
}

fn doubtful_rows_are_refused(muac: &Muac) {
    muac.ok("deploy");
    muac.load_fixture("faults");
    muac.run("admin load one-address-twice.csv --yes").exits(2, "line 3: `ben` has the address of `ann`");
    muac.run("admin load other-headers.csv --yes")
        .exits(2, "line 2: `sword, shield` looks like several names")
        .exits(2, "muac admin resource add");
    let (a, b) = (account("a"), account("b"));
    muac.ok(&format!("address add dee {b}"));
    for (rows, words) in [
        (format!("player,address\nben,{b}\n"), "line 2: `ben` has the address of `dee`"),
        (format!("player,pay to,card\ncy,{a},pin\n"), "line 2: `pay to` holds an address, but isn't read"),
        (format!("player,,card\ncy,{a},pin\n"), "line 2: column 2 holds an address"),
        (format!("cy,{a}\nplayer,address\n"), "line 1: this row stands above the header"),
        (format!("player,address,card\ncy,{a},pin\nCy,,mug\n"), "line 3: `Cy` differs from `cy`"),
        ("player,card,item\ncy,pin,mug\n".into(), "two columns for the same thing"),
        ("player,card\r\n\r\ncy,spell_book\r\ncy,Spell book\r\n".into(), "line 4: `Spell book` differs from"),
        ("player,card\ncy,pin\ncy,mug\ncy,pin and mug\n".into(), "line 4: `pin and mug` looks like several"),
        ("player,card\ncy,pin\ncy,pin.\n".into(), "line 3: `pin.` differs from"),
        ("player,card\ncy,pin\ncy,ｐｉｎ\n".into(), "line 3: `ｐｉｎ` differs from"),
        ("player,card\ncy; ann,pin\n".into(), "line 2: `cy; ann` looks like several"),
        ("player,card\ncy,pin (x3)\n".into(), "line 2: `pin (x3)` looks like a name with a count"),
        ("player,card\ncy,pin\ncy,3 pins\n".into(), "line 3: `3 pins` looks like a name with a count"),
        ("player,card\ncy,N/A\n".into(), "line 2: `N/A` looks like no name"),
        ("player,fact\ncy,no\n".into(), "line 2: `no` looks like no name"),
        ("player,card,count\ncy,pin,2\nTotal,pin,2\n".into(), "line 3: `Total` looks like no name"),
        ("player,card\ncy,p\u{200b}in\n".into(), "line 2: `p\\u{200b}in` holds a character"),
        ("player,card\ncy,pin\nSent from my phone\n".into(), "line 3: `Sent from my phone` stands alone"),
        ("player,card,notes\ncy,pin,\"big\nann,mug,\n".into(), "line 2: a quote opens here"),
        ("player,card\ncy,pin\n\nplayer,fact\ncy,vip\n".into(), "line 4: another table starts here"),
        ("```\nplayer,card\ncy,pin\n```\nann,mug\n".into(), "line 5: this row stands below the end"),
    ] {
        muac.write("players.csv", rows);
        let refusal = muac.run("admin load players.csv --yes --json").exits(2, "").json()["error"].clone();
        assert!(refusal.as_str().unwrap().contains(words), "{refusal} lacks {words}");
    }
    muac.write("players.csv", "player,card\ncy,pin\n");
    muac.run("admin load players.csv players.csv --yes").exits(2, "given twice");
    assert_eq!(muac.json("status")["resources"], json!([]));
}

fn a_known_name_is_never_doubted(muac: &Muac) {
    muac.ok("deploy");
    muac.shell("muac admin resource add 'Borin, the Bold'").exits(0, "");
    muac.write(
        "players.csv",
        "player,card\ncy,\"Borin, the Bold\"\ncy,7 Wonders\ncy,Fire & Ice\ncy,Mega Man X\ncy,火\n",
    );
    assert_eq!(muac.json("admin load players.csv --yes")["minted"], 5);
}

fn a_name_like_a_heading_is_a_name(muac: &Muac) {
    muac.ok("deploy");
    let [a, b] = [account("a"), account("b")];
    for (rows, players, minted) in [
        (format!("player,address\nuser1,{a}\nPlayer 2,{b}\n"), 2, 0),
        ("player\nuser1\nPlayer 2\n".into(), 2, 0),
        ("player,card\nuser1,item1\nPlayer 2,Card 7\nName,Item\n".into(), 2, 2),
        ("player,notes\nuser1,item1\nPlayer 2,\n".into(), 2, 0),
    ] {
        muac.write("players.csv", &rows);
        let loaded = muac.json("admin load players.csv --yes");
        assert_eq!([&loaded["players"], &loaded["minted"]], [players, minted], "{rows}");
    }
}

fn a_card_sites_export_is_loaded_for_one_player(muac: &Muac) {
    muac.ok("deploy");
    let forms = [
        "Count,Tradelist Count,Name,Edition,Card Number\n2,0,\"Borin, the Bold\",a,7\n1,0,Fire // Ice,a,8\n1,0,Fire,b,9\n",
        "Name,Set name,Quantity\n\"Borin, the Bold\",a,1\nFire // Ice,a,1\n\"Borin, the Bold\",b,1\nFire,b,1\n",
        "\"sep=,\"\nFolder Name,Quantity,Card Name\nbox,2,\"Borin, the Bold\"\n",
        "Name\n\"Borin, the Bold\"\n",
    ];
    for (position, form) in forms.iter().enumerate() {
        muac.write("export.csv", form);
        muac.run("admin load export.csv --yes").exits(2, "--player");
        let loaded = muac.json("admin load export.csv --player cy --yes");
        assert_eq!([&loaded["players"], &loaded["minted"]], [1, if position == 0 { 4 } else { 0 }], "{form}");
    }
    let outside = json!({ "Borin, the Bold": 2, "Fire // Ice": 1, "Fire": 1 });
    assert_eq!(muac.json("status --as cy")["users"]["cy"]["outside"], outside);

    muac.write("names.csv", "Name\nann\n");
    muac.run("admin load names.csv --yes").exits(0, "`Name` is read as the players' names");
    muac.write("players.csv", "player,card\nann,pin\n");
    muac.run("admin load players.csv --player cy --yes").exits(2, "can't all be one player's");
}
