//! Times the clearing of want lists: `cargo bench -p muac-prover --bench want_list -- [--peer PROGRAM] [FILE]…`.
//!
//! Without a file it makes a list of its own, and takes the real ones that are there.
//! A peer is a program that reads a want list from standard input.

#![allow(clippy::unwrap_used, missing_docs, reason = "a benchmark fails by panicking")]

mod outside;

use std::fmt::Write as _;
use std::io::Write as _;
use std::process::{Command, Stdio};
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use muac_prover::want_list::WantList;

const RUNS: usize = 5;
const COPIES: usize = 10;
/// Smaller real lists, each with the bounds on a loop that it is cleared with.
const OTHERS: [(&str, &[usize]); 7] = [
    ("want-lists/norway-2021", &[20, 10, 5, 3, 2]),
    ("want-lists/ask-2007", &[20, 10, 5, 3, 2]),
    ("want-lists/brazil-2024", &[20, 10, 5, 3, 2]),
    ("money/brisbane-2017", &[80]),
    ("money/australia-2012", &[80]),
    ("money/australia-2013", &[80]),
    ("money/australia-2011", &[80]),
];

fn main() {
    let (mut peer, mut lists) = (None, Vec::new());
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--peer" => peer = arguments.next(),
            _ => lists.push(read(argument)),
        }
    }
    if lists.is_empty() {
        for (path, bounds) in OTHERS {
            let Some((name, text)) = outside::find(&format!("{path}.txt.gz")).map(read) else { continue };
            println!("{name}");
            clear("no bound", &text, None);
            bounds.iter().for_each(|&bound| _ = clear(&format!("loops of {bound}"), &text, Some(bound)));
        }
        lists.push(("a list of our own".to_owned(), generated(200, &mut fastrand::Rng::with_seed(1))));
        lists.extend(outside::find("want-lists/uk-2021.txt.gz").map(read));
    }
    for (name, text) in &lists {
        println!("{name}");
        let time = clear("no bound", text, None);
        for bound in [256, 80, 20, 10, 5, 3, 2] {
            clear(&format!("loops of {bound}"), text, Some(bound));
        }
        for (label, is_linked) in [("10 separate copies", false), ("10 linked copies", true)] {
            let copies = copies(text, is_linked);
            println!("    {:.1} times as long", clear(label, &copies, None).div_duration_f64(time));
        }
        if let Some(peer) = &peer {
            let theirs = median(|| run(peer, text));
            println!("  the peer: {theirs:.0?}, which is {:.1} times ours", theirs.div_duration_f64(time));
        }
    }
}

fn read(path: String) -> (String, String) {
    let text = String::from_utf8_lossy(&outside::read(&path).unwrap()).into_owned();
    (path, text)
}

fn median(mut work: impl FnMut()) -> Duration {
    let mut times: Vec<Duration> = Vec::new();
    while times.len() < RUNS && times.iter().sum::<Duration>() < Duration::from_secs(5) {
        let started = Instant::now();
        work();
        times.push(started.elapsed());
    }
    times.sort();
    times[times.len() / 2]
}

/// From the bytes to the lines that are posted.
fn clear(label: &str, text: &str, bound: Option<usize>) -> Duration {
    let mut figures = String::new();
    let time = median(|| {
        let (list, _) = WantList::parse("list", text.into()).unwrap();
        let results = list.clear(bound, Duration::from_secs(10), &AtomicBool::new(false));
        std::hint::black_box(results.posted_lines());
        let sizes: Vec<usize> = results.loops().map(Iterator::count).collect();
        let users: std::collections::BTreeSet<_> = results.loops().flatten().map(|trade| trade.giver).collect();
        figures = format!(
            "{} trades of at most {}, cost {}, {} users, largest loop {}, {}",
            results.loops().flatten().filter(|trade| trade.amount.is_none()).count(),
            results.at_most(),
            results.cost(),
            users.len(),
            sizes.first().unwrap_or(&0),
            if results.is_optimal() { "proved" } else { "unproved" }
        );
    });
    println!("  {label}: {time:.0?}, {figures}");
    time
}

fn run(peer: &str, text: &str) {
    let mut child =
        Command::new(peer).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    assert!(child.wait().unwrap().success());
}

/// Ten times the users. In linked copies, a tenth of the wants are for the same item in another copy.
fn copies(text: &str, is_linked: bool) -> String {
    let lines = || text.lines().map(str::trim);
    let (mut random, mut is_name) = (fastrand::Rng::with_seed(1), false);
    let mut copied: String = lines().filter(|line| line.starts_with("#!")).flat_map(|line| [line, "\n"]).collect();
    for line in lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        if line.starts_with('!') || is_name {
            is_name ^= line.starts_with('!');
            continue;
        }
        let (user, rest) = line.strip_prefix('(').and_then(|it| it.split_once(')')).unwrap_or(("", line));
        let words = rest.replace(':', " ").replace(';', " ; ");
        for copy in 0..COPIES {
            if !user.is_empty() {
                write!(copied, "({user}-{copy}) ").unwrap();
            }
            for (position, word) in words.split_whitespace().enumerate() {
                let is_moved = is_linked && position > 0 && !word.starts_with('%') && random.u8(..10) == 0;
                let copy = if is_moved { random.usize(..COPIES) } else { copy };
                let (mark, name) = word.split_at(usize::from(word.starts_with(['%', ';'])));
                let prefix = if word == ";" { String::new() } else { format!("{copy}-") };
                write!(copied, "{mark}{prefix}{name} {}", if position == 0 { ": " } else { "" }).unwrap();
            }
            copied.push('\n');
        }
    }
    copied
}

/// Each user offers up to 24 games, and wants popular ones for the better of them, through a dummy for each title.
fn generated(users: usize, random: &mut fastrand::Rng) -> String {
    let title = |random: &mut fastrand::Rng| (random.f64().powi(3) * 5.0 * users as f64) as usize;
    let owned: Vec<Vec<usize>> =
        (0..users).map(|_| (0..random.usize(1..=24)).map(|_| title(random)).collect()).collect();
    let mut copies = vec![Vec::new(); 5 * users];
    for (user, titles) in owned.iter().enumerate() {
        titles
            .iter()
            .enumerate()
            .for_each(|(item, &title)| copies[title].push((user, format!("G{title}-{user}-{item}"))));
    }
    let mut text = "#! ALLOW-DUMMIES REQUIRE-COLONS REQUIRE-USERNAMES\n".to_owned();
    for (user, titles) in owned.iter().enumerate() {
        let wanted: std::collections::BTreeSet<usize> = (0..random.usize(1..=30)).map(|_| title(random)).collect();
        for (item, &own) in titles.iter().enumerate() {
            let better = wanted.iter().filter(|&&title| title < own + random.usize(..=own / 4 + 20));
            writeln!(
                text,
                "(U{user}) G{own}-{user}-{item} :{}",
                better.map(|title| format!(" %T{title}")).collect::<String>()
            )
            .unwrap();
        }
        for title in wanted {
            let others = copies[title].iter().filter(|copy| copy.0 != user).flat_map(|copy| [" ", &copy.1]);
            writeln!(text, "(U{user}) %T{title} :{}", others.collect::<String>()).unwrap();
        }
    }
    text
}
