//! A file's errors and warnings, with the lines that they point at.

use annotate_snippets::{AnnotationKind, Level, Origin, Renderer, Snippet};
use muac::prover::text::{Problem, Problems, Severity, printable};

use crate::text::Text;

/// A generated market can have a warning on every line.
const MAX_EXCERPTS: usize = 100;

/// The gravest problems, and where to see the others.
pub fn render(problems: &Problems) -> Text {
    let (mut output, others) = excerpts(problems);
    let more = others.len() + problems.omitted;
    if more > 0 {
        let advice = if others.is_empty() { "" } else { " `muac check` lists them." };
        output += &format!("… and {more} more.{advice}\n");
    }
    Text::trusted(output)
}

/// The gravest problems, and then a line for each of the others.
pub fn all(problems: &Problems) -> Text {
    let (output, others) = excerpts(problems);
    let line = |it: &&Problem| format!("{}:{}:{}: {}", problems.file, it.line, it.column, it.message);
    let omitted = (problems.omitted > 0).then(|| format!("… and {} more. Mend these to see them.", problems.omitted));
    Text::trusted(output).verbatim(others.iter().map(line).chain(omitted))
}

/// The gravest problems with their lines, and the problems that are left.
fn excerpts(problems: &Problems) -> (String, Vec<&Problem>) {
    let file = printable(&problems.file);
    let mut shown: Vec<&Problem> = problems.list.iter().collect();
    if shown.len() > MAX_EXCERPTS {
        shown.sort_by_key(|problem| (problem.severity != Severity::Error, problem.is_minor));
    }
    let (mut output, others) = (String::new(), shown.split_off(shown.len().min(MAX_EXCERPTS)));
    for problem in shown {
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
    (output, others)
}
