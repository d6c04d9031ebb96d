//! The `muac` binary, with a data folder of its own.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};

use muac::prover::Market;
use muac::prover::text::Source;
use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use serde_json::Value;
use tempfile::TempDir;

pub struct Muac {
    /// The working directory, with the data folder inside it.
    pub folder: TempDir,
    pub node: Option<String>,
}

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The binary that cargo has built beside this test.
pub fn binary() -> PathBuf {
    let path = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().join("muac");
    assert!(path.exists(), "{} isn't built: run `cargo test --workspace`", path.display());
    path
}

impl Muac {
    pub fn new(node: Option<String>) -> Self {
        let folder = TempDir::new().unwrap();
        fs::copy(crate::repository("client/examples/card-game.toml"), folder.path().join("card-game.toml")).unwrap();
        Self { folder, node }
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.folder.path().join(name), content).unwrap();
    }

    /// Copies a folder of `e2e-tests/fixtures` here.
    pub fn load_fixture(&self, name: &str) {
        let source = crate::repository("e2e-tests/fixtures").join(name).join(".");
        assert!(Command::new("cp").arg("-R").args([&source, self.folder.path()]).status().unwrap().success());
    }

    /// The library's client for the same chain and data folder.
    pub async fn client(&self) -> muac::Client {
        let home = muac::Home(self.folder.path().join("home"));
        muac::Client::connect(home, self.node.as_deref(), std::time::Duration::from_secs(60)).await.unwrap()
    }

    /// The same chain, through the `Chain` trait.
    pub async fn chain(&self) -> std::sync::Arc<dyn muac::chain::Chain> {
        self.client().await.game(None).await.unwrap().vault().chain().clone()
    }

    /// Runs a line in a shell, in which `muac` is the binary.
    pub fn shell(&self, line: &str) -> Run {
        let mut shell = self.prepare(Command::new("sh"));
        shell.args(["-ec", &format!("muac() {{ \"$MUAC\" \"$@\"; }}; {line}")]).env("MUAC", binary());
        shell.output().unwrap().into()
    }

    /// Starts all the commands, and then waits for each.
    pub fn at_once(&self, commands: impl IntoIterator<Item = String>) -> Vec<Run> {
        let running: Vec<Child> = commands.into_iter().map(|it| self.command(&it).spawn().unwrap()).collect();
        running.into_iter().map(|child| child.wait_with_output().unwrap().into()).collect()
    }

    /// Sets up a program's folder and environment.
    pub fn prepare(&self, mut command: Command) -> Command {
        command.current_dir(&self.folder).env("MUAC_HOME", self.folder.path().join("home"));
        command
            .env_remove("MUAC_SECRET")
            .env_remove("MUAC_CONTRACT")
            .env_remove("COLUMNS")
            .env("MUAC_NODE", self.node.as_deref().unwrap_or_default());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.prepare(Command::new(binary()));
        command.args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Run {
        self.run(arguments).exits(0, "")
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        self.ok(&format!("{arguments} --json")).json()
    }

    #[track_caller]
    pub fn deploy(&self, market: &str) {
        self.write("market.toml", market);
        self.ok("deploy --market market.toml");
    }

    /// Every holding by `export`, as `alice 2 spell_book; bob 1 light_weapon`.
    #[track_caller]
    pub fn holdings(&self) -> String {
        let market = &Market::parse(&Source::new("export", self.ok("export").stdout)).unwrap();
        let of = |user| {
            market
                .holdings(user)
                .iter()
                .map(move |&(it, count)| format!("{} {count} {}", market.user_name(user), market.resource_name(it)))
        };
        let mut all: Vec<String> = market.users().flat_map(of).collect();
        all.sort();
        all.join("; ")
    }

    /// Starts a command with a terminal as its standard input.
    pub fn at_terminal(&self, arguments: &str) -> Dialogue {
        let (keyboard, terminal) = open_terminal();
        Dialogue { child: self.command(arguments).stdin(terminal).spawn().unwrap(), keyboard }
    }

    /// Runs a command with a terminal as its standard input and error, and presses Enter once that shows these words.
    pub fn enter_upon(&self, arguments: &str, words: &str) -> Run {
        let (mut outside, terminal) = open_terminal();
        let screen = terminal.try_clone().unwrap();
        let child = self.command(arguments).env("TERM", "xterm").stdin(terminal).stderr(screen).spawn().unwrap();
        read_until(&mut outside, words);
        writeln!(outside).unwrap();
        // A full screen would block the command. Reading fails once the command has gone.
        let _ = outside.read_to_end(&mut Vec::new());
        child.wait_with_output().unwrap().into()
    }
}

/// The side that a person types at, and the side that a program gets.
fn open_terminal() -> (File, File) {
    let outside = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::grantpt(&outside).and_then(|()| pty::unlockpt(&outside)).unwrap();
    let (path, flags) = (pty::ptsname(&outside, Vec::new()).unwrap(), OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC);
    (outside.into(), rustix::fs::open(path, flags, Mode::empty()).unwrap().into())
}

#[track_caller]
fn read_until(output: &mut impl Read, words: &str) -> String {
    let (mut said, mut byte) = (Vec::new(), [0]);
    while !said.ends_with(words.as_bytes()) {
        let read = output.read(&mut byte).unwrap_or(0);
        assert!(read > 0, "it ended without saying `{words}`: {}", String::from_utf8_lossy(&said));
        said.push(byte[0]);
    }
    String::from_utf8(said).unwrap()
}

pub struct Dialogue {
    child: Child,
    keyboard: File,
}

impl Dialogue {
    /// What it says on standard error, up to its next question.
    #[track_caller]
    pub fn question(&mut self) -> String {
        read_until(self.child.stderr.as_mut().unwrap(), "[y/N] ")
    }

    pub fn answer(&mut self, answer: &str) {
        writeln!(self.keyboard, "{answer}").unwrap();
    }

    pub fn finish(self) -> Run {
        self.child.wait_with_output().unwrap().into()
    }
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code().unwrap_or(-1), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Run {
    /// Asserts the exit status, and that it printed these words somewhere.
    #[track_caller]
    pub fn exits(self, status: i32, words: &str) -> Self {
        let output = format!("{}{}", self.stdout, self.stderr);
        assert!(
            self.status == status && output.contains(words),
            "expected {status} and `{words}`, got {}:\n{output}",
            self.status
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Runs a future of the library's.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Runtime::new().unwrap().block_on(future)
}
