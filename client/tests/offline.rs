//! The commands that need no chain.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::fs;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        for (name, content) in [("game.toml", include_str!("../examples/card-game.toml"))].iter().chain(files) {
            fs::write(folder.0.path().join(name), content).unwrap();
        }
        folder
    }

    fn shell(&self, line: &str) -> Command {
        let mut command = Command::new("sh");
        command
            .args(["-c", &format!("muac() {{ \"$MUAC\" \"$@\"; }}; {line}")])
            .current_dir(&self.0)
            .stdin(Stdio::null());
        command.env("MUAC", env!("CARGO_BIN_EXE_muac")).env("MUAC_HOME", self.0.path().join("home"));
        command.env_remove("MUAC_NODE").env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE").env_remove("COLUMNS");
        command
    }

    /// Standard output and standard error, after checking the exit status.
    #[track_caller]
    fn run(&self, line: &str, status: i32) -> (String, String) {
        let output = self.shell(line).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}\n{stdout}{stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    fn json(&self, line: &str, status: i32) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"), status).0).unwrap()
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

#[test]
fn solve_has_a_status_and_json_for_each_outcome() {
    let folder = Folder::with(&[]);
    let found = folder.json("muac solve game.toml heavy_weapon --as alice", 0);
    let rule = "Gives(Me, spell_book, u) :- Gives(v, heavy_weapon, Me)";
    assert_eq!(
        found["transfers"][0],
        json!({ "from": "alice", "resource": "spell_book", "to": "bob", "rule_id": 0, "rule": rule })
    );
    assert_eq!([&found["outcome"], &found["minimal"]], [&json!("found"), &json!(true)]);
    assert_eq!(folder.json("muac solve game.toml heavy_weapon --as alice --time-limit 0", 3)["outcome"], "unknown");
    let capped = folder.json("muac solve game.toml heavy_weapon --as alice --max-transfers 2", 1);
    assert_eq!(
        [&capped["outcome"], &capped["hints"][0]["command"]],
        ["none", "muac solve game.toml heavy_weapon --as alice --json"]
    );
    assert_eq!(
        folder.json("muac solve game.toml heavy_wepon --as alice", 1)["reasons"][0],
        "Nobody holds heavy_wepon. Did you mean heavy_weapon?"
    );
    assert_eq!(folder.json("muac solve game.toml heavy_weapon --as alcie", 2)["help"], "did you mean `alice`?");
    assert!(folder.run("muac solve nowhere.toml gem --as alice", 2).1.contains("can't read nowhere.toml"));
    folder.run("muac solve game.toml gem --as alice --max-transfers 257", 2);
}

const HOSTILE: &str = r#"
    users."<b>&$(touch pwned)\u202e" = { holds = { "-it's" = 1 } }
    users.b = { holds = { "</svg>" = 1 }, rules = """Gives(Me, "</svg>", u) :- Gives(u, "-it's", Me)""" }"#;

#[test]
fn names_stay_text_in_hints_tables_and_pictures() {
    let plain = HOSTILE.replace(r"\u202e", "");
    let folder = Folder::with(&[("-m.toml", &plain), ("bidi.toml", HOSTILE)]);
    let none = folder.run("muac solve --as '<b>&$(touch pwned)' --json -- -m.toml '</svg>'", 1).0;
    folder.run(serde_json::from_str::<Value>(&none).unwrap()["hints"][0]["command"].as_str().unwrap(), 0);
    assert!(!folder.0.path().join("pwned").exists());

    let (table, _) = folder
        .run("muac solve bidi.toml '</svg>' --as '<b>&$(touch pwned)\u{202e}' --offer=\"-it's\" --picture p.svg", 0);
    assert!(table.contains(r"pwned)\u{202e}") && !table.contains(['\u{202e}', '\u{1b}']), "{table}");
    let picture = folder.read("p.svg");
    assert!(
        picture.contains("&lt;b&gt;&amp;") && picture.matches("</svg>").count() == 1 && picture.contains("requester"),
        "{picture}"
    );
}

#[test]
fn the_picture_in_the_readme_is_current() {
    let folder = Folder::with(&[]);
    folder.run("muac solve game.toml heavy_weapon --as alice --picture p.svg", 0);
    assert_eq!(
        folder.read("p.svg"),
        fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/exchange.svg")).unwrap()
    );
}

#[test]
fn colour_is_for_terminals() {
    let has_colour = |prefix: &str| {
        Folder::with(&[])
            .run(&format!("{prefix} \"$MUAC\" solve game.toml spell_book --as bob"), 0)
            .0
            .contains('\u{1b}')
    };
    assert_eq!(["", "CLICOLOR_FORCE=1", "NO_COLOR=1 CLICOLOR_FORCE=1"].map(has_colour), [false, true, false]);
}

#[test]
fn a_closed_pipe_is_no_error_and_a_full_disk_is() {
    let folder = Folder::with(&[]);
    for line in [
        "muac solve game.toml heavy_weapon --as alice --explain",
        "muac completions bash",
        "muac fmt game.toml",
        "muac --help",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.shell(line).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]), "{line}");
    }
    if cfg!(target_os = "linux") {
        assert!(folder.run("muac fmt game.toml > /dev/full", 2).1.contains("can't write the result"));
    }
}

#[test]
fn every_command_has_an_example_in_its_help() {
    let (folder, mut commands, mut seen) = (Folder::with(&[]), vec!["muac".to_owned()], 0);
    while let Some(command) = commands.pop() {
        let help = folder.run(&format!("{command} --help"), 0).0;
        assert!(help.split_once("Example:").is_some_and(|(_, example)| example.contains(&command)), "{help}");
        let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
        let names = listed.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next());
        commands.extend(names.filter(|name| *name != "help").map(|name| format!("{command} {name}")));
        seen += 1;
    }
    assert!(seen > 40, "only {seen} commands");
}

#[test]
fn check_and_fmt() {
    let folder = Folder::with(&[("slip.muac", "Gives(Me,spel_book,u):-\n"), ("gift", "Gives(Me,spell_book,u):-")]);
    assert!(folder.run("muac check game.toml", 0).0.contains("No problems in 3 users with 8 rules"));
    let (_, report) = folder.run("muac check slip.muac --market game.toml", 2);
    assert!(
        ["slip.muac:1:10", "^^^^^^^^^", "did you mean `spell_book`?"].iter().all(|it| report.contains(it)),
        "{report}"
    );
    let problem = &folder.json("muac check gift", 0)["problems"][0];
    assert_eq!([&problem["severity"], &problem["line"]], [&json!("warning"), &json!(1)]);
    assert_eq!(folder.run("muac fmt gift", 0).0, "Gives(Me, spell_book, u) :-\n");
    assert_eq!([0, 1].map(|_| folder.json("muac fmt gift --write", 0)["changed"].clone()), [true, false]);
    folder.run("echo 'Gives(' > broken; muac fmt broken --write", 2);
    assert_eq!(folder.read("broken"), "Gives(\n");
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let folder = Folder::with(&[]);
    fs::File::create(folder.0.path().join("huge.toml")).unwrap().set_len(1 << 36).unwrap();
    assert!(folder.run("muac check huge.toml", 2).1.contains("larger than the limit of 256 MiB"));
}

#[test]
fn judge_reads_what_solve_prints() {
    let folder =
        Folder::with(&[("count.json", r#"[{"from": "bob", "resource": "light_weapon", "to": "carl", "count": 2}]"#)]);
    folder.run("muac solve game.toml heavy_weapon --as bob --offer light_weapon --json > deal.json", 0);
    assert_eq!(folder.json("muac judge game.toml deal.json --as bob --offer light_weapon", 0)["outcome"], "fair");
    let faults = &folder.json("muac judge game.toml deal.json", 1)["faults"];
    assert_eq!(
        [&faults[0]["transfer"], &faults[0]["fault"], &faults[1]],
        [&json!(0), &json!("no_consent"), &json!(null)]
    );
    assert!(folder.run("muac judge game.toml count.json", 2).1.contains("unknown field `count`"));
}

#[test]
fn prove_and_explain() {
    let folder = Folder::with(&[("relay", "G(r@a -o r@b), G(r@b -o r@c); r@a |- r@c")]);
    assert_eq!(folder.json("muac prove relay", 1)["outcome"], "not_provable");
    assert!(folder.run("muac prove relay --cut", 0).0.contains("(∗-cut)"));
    assert_eq!(folder.json("muac prove relay --cut --time-limit 0", 3)["outcome"], "unknown");
    for line in
        ["muac prove relay --cut --explain=latex", "muac solve game.toml heavy_weapon --as alice --explain=latex"]
    {
        let document = folder.run(line, 0).0;
        assert!(document.starts_with(r"\documentclass") && document.ends_with("\\end{document}\n"));
    }
}

#[test]
fn faulty_files_get_true_answers_and_stay_whole() {
    let folder = Folder::with(&[("doubling.muacl", include_str!("../../prover/tests/faults/doubling-31.muacl"))]);
    assert!(folder.run("muac prove doubling.muacl --cut", 3).0.contains("too large to write"));
    let cyrillic = include_bytes!("../../prover/tests/faults/cyrillic.muac");
    fs::write(folder.0.path().join("cyrillic.muac"), cyrillic).unwrap();
    assert!(folder.run("muac fmt cyrillic.muac --write", 2).1.contains("could only be guessed"));
    assert_eq!(fs::read(folder.0.path().join("cyrillic.muac")).unwrap(), cyrillic);
}

#[test]
fn errors_about_arguments_hold_no_escapes() {
    let folder = Folder::with(&[]);
    for arguments in
        ["X", "solve game.toml X", "status --timeout X", "status --X", "admin label gem X", "completions X"]
    {
        let hostile = r#""$(printf 'a\033]0;title\007\033[2J\302\233\r\342\200\256')""#;
        let (_, error) = folder.run(&format!("CLICOLOR_FORCE=1 muac {}", arguments.replace('X', hostile)), 2);
        assert!(
            error.contains("error:") && !error.contains(|c| c != '\n' && muac::prover::text::is_unsafe(c)),
            "{error:?}"
        );
    }
}

#[test]
fn a_printed_hint_works_for_any_name() {
    for name in [r"a\u202eb", r#"!x y'\u0085\""#, r"\u200b", "-", "--as", r"~\\$HOME*", "a=b;c"] {
        let market = format!(
            r#"users."u{name}".holds."{name}" = 1
            users.b = {{ holds.gem = 1, rules = """Gives(Me, gem, u) :- Gives(u, "{}", Me)""" }}"#,
            name.replace(r"\\", r"\\\\").replace(r#"\""#, r#"\\\""#)
        );
        let folder = Folder::with(&[("m.toml", &market)]);
        let user: String = serde_json::from_str(&format!(r#""u{name}""#)).unwrap();
        let output = folder
            .shell(r#"muac solve m.toml gem --as "$NAME""#)
            .env("NAME", user)
            .env("COLUMNS", "40")
            .output()
            .unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        let hint = printed
            .lines()
            .find(|line| line.starts_with("  muac solve"))
            .unwrap_or_else(|| panic!("{name}: {printed}"));
        assert!(folder.run(hint, 0).0.contains("gets  1 gem"));
    }
}

#[test]
fn a_part_of_a_name_gets_suggestions() {
    let help = &Folder::with(&[]).json("muac browse weapon --market game.toml", 2)["help"];
    assert_eq!(help, "did you mean `heavy_weapon` or `light_weapon`?");
}

#[test]
fn clear_takes_a_want_list_or_a_market() {
    let folder = Folder::with(&[("wants.txt", include_str!("../examples/wants.txt"))]);
    let figures = |line: &str| {
        let cleared = folder.json(line, 0);
        json!([cleared["trades"], cleared["users"], cleared["optimal"], cleared["at_most"]])
    };
    assert_eq!(figures("muac clear wants.txt"), json!([9, 5, true, 9]));
    assert_eq!(figures("muac import wants.txt > wants.toml; muac clear wants.toml"), json!([9, 5, true, 9]));
    assert_eq!(figures("muac clear wants.txt --max-transfers 1"), json!([0, 0, false, 9]));
    assert!(folder.run("echo '{}' > deal; muac clear deal", 2).1.contains("is JSON, and not a want list"));
    assert_eq!(figures("printf '[A] : B\\nB : [A]' > odd; muac clear odd")[0], 2);
    assert!(folder.run("muac clear wants.txt", 0).0.contains("TRADE LOOPS (9 total trades):"));
    assert_eq!(folder.run("muac clear wants.txt --as Fay", 0).0, "(FAY) LUDO             does not trade\n");
    assert_eq!(folder.json("muac clear wants.txt --as fey", 2)["help"], "did you mean `FAY`?");
    folder.run("muac clear game.toml --max-transfers 257", 2);
    folder.run("muac import game.toml", 2);
}

#[test]
fn no_slip_of_a_want_list_stays_hidden() {
    let repeats: String = (0..150).map(|n| format!("(user{n}) ITEM{n} : VASE VASE\n")).collect();
    let unknown: String = (0..150).map(|n| format!(" GONE{n}")).collect();
    let folder = Folder::with(&[
        ("late", &format!("{repeats}(ben) VASE : ITEM0\n(cy) BOWL : VAES")),
        ("many", &format!("#+ Spring \u{1b}[2Jtrade\n{repeats}(ben) VASE : ITEM0{unknown}")),
        ("plain.txt", "A B\nB A"),
    ]);
    let warnings = folder.run("muac clear late", 0).1;
    assert!(warnings.contains("VAES is unknown") && warnings.contains("and 51 more. `muac check`"), "{warnings}");
    let (summary, warnings) = folder.run("muac check many", 0);
    assert_eq!(summary, "300 warnings in 151 users with 151 items.\n");
    assert_eq!(["is unknown", "is repeated"].map(|it| warnings.matches(it).count()), [150, 150]);
    assert_eq!(folder.json("muac check - < many", 0)["problems"].as_array().unwrap().len(), 300);
    let posted = folder.run("muac clear many", 0).0;
    assert!(
        posted.starts_with("#+ Spring \\u{1b}[2Jtrade\n") && posted.matches("Unknown item").count() == 150,
        "{posted}"
    );
    assert_eq!(folder.run("muac check plain.txt", 0).0, "No problems in 2 users with 2 items.\n");
    assert!(folder.run("echo '(ann) A B : C' | muac check -", 2).1.contains("exactly one item"));
}
