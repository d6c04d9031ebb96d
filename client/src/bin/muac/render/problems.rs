//! A file's errors and warnings, with the lines that they point at.

use annotate_snippets::{AnnotationKind, Level, Origin, Renderer, Snippet};
use muac::prover::text::{Problem, Problems, Severity, printable};

use crate::text::Text;

/// A generated market can have a warning on every line.
const MAX_SHOWN: usize = 100;

pub fn render(problems: &Problems) -> Text {
    let file = printable(&problems.file);
    let mut shown: Vec<&Problem> = problems.list.iter().collect();
    if shown.len() > MAX_SHOWN {
        shown.sort_by_key(|problem| problem.severity != Severity::Error);
    }
    let mut output = String::new();
    for problem in shown.iter().take(MAX_SHOWN) {
        let level = if problem.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
        let line = Snippet::source(&problem.excerpt)
            .line_start(problem.line)
            .annotation(AnnotationKind::Primary.span(problem.highlight.clone()));
        // The renderer counts the column in the excerpt, which is wrong where that is part of a long line.
        let is_whole = problem.excerpt[..problem.highlight.start].chars().count() + 1 == problem.column;
        let place = (!is_whole).then(|| Origin::path(&*file).line(problem.line).char_column(problem.column));
        let help = problem.help.iter().map(|help| Level::HELP.message(help));
        let report = level.primary_title(&problem.message).elements(place);
        output += &Renderer::styled().render(&[report.element(line.path(is_whole.then_some(&*file))).elements(help)]);
        output += "\n\n";
    }
    let more = shown.len().saturating_sub(MAX_SHOWN) + problems.omitted;
    if more > 0 {
        output += &format!("… and {more} more.\n");
    }
    Text::trusted(output)
}
