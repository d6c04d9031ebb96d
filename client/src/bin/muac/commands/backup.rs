//! `muac backup`.

use std::path::Path;

use muac::Home;
use muac::prover::text::counted;

use crate::failure::Outcome;
use crate::text::text;
use crate::ui::Ui;

pub fn run(ui: &Ui, folder: &Path) -> Outcome {
    let backup = Home::find()?.back_up(folder)?;
    Ok(ui.result(&backup, || text(format!("Copied {} to {}.", counted(backup.files.len(), "file"), backup.folder))))
}
