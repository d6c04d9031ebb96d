//! A derivation as a LaTeX document.
//!
//! Sequents are too wide for inference bars, so the tree is indented and its lines wrap.

use super::Derivation;
use super::print::{Line, Notation, Printer};

const LATEX: Notation = Notation {
    top: r"\top ",
    and: "\\land\n",
    implies: "\\rightarrow\n",
    tensor: "\\otimes\n",
    lolli: r"\multimap ",
    contract: "\\contract\n",
    comma: ",\\allowbreak\\;\n",
    semicolon: ";\\allowbreak\\;\n",
    entails: "\\Vdash\n",
    proves: "\\vdash\n",
    name,
    short_name: |number| format!("t_{{{number}}}"),
};

const PREAMBLE: &str = r"\documentclass[10pt]{article}
\usepackage{amssymb}
\setlength{\textwidth}{7in}\setlength{\oddsidemargin}{-0.25in}
\setlength{\textheight}{9.5in}\setlength{\topmargin}{-0.75in}
\setlength{\parindent}{0pt}\setlength{\parskip}{3pt}
\newcommand{\contract}{\mathrel{\multimap\mkern-3mu\circ}}
% depth, bullet, rule, judgement
\newcommand{\step}[4]{{\leftskip=#1em \hangindent=7em \makebox[0pt][r]{#2}\makebox[7em][l]{(#3)}$#4$\par}}
\begin{document}
\raggedright\small
\section*{A MuACL derivation}
Each judgement follows by its rule from the next line, or from the branches marked $\bullet$ below it.
\medskip

";

/// In typewriter type every ASCII character has a glyph at its own code. What the basic fonts lack is spelled out.
fn name(name: &str) -> String {
    let glyph = |c: char| match c {
        _ if c.is_ascii_alphanumeric() => c.to_string(),
        ' '..='~' => format!("{{\\char{}}}", u32::from(c)),
        'À'..='ÿ' if !"Ð×Þð÷þ".contains(c) => c.to_string(),
        _ => format!("[U+{:04X}]", u32::from(c)),
    };
    format!("\\mbox{{\\ttfamily {}}}", name.chars().map(glyph).collect::<String>())
}

fn rule_name(name: &str) -> String {
    let symbols = [
        ("⊸⊸", "contract"),
        ("⊸", "multimap"),
        ("⊤", "top"),
        ("∧", "land"),
        ("→", "rightarrow"),
        ("⊗", "otimes"),
        ("∗", "ast"),
        ("Ω", "Omega"),
        ("Σ", "Sigma"),
        ("Δ", "Delta"),
        ("θ", "theta"),
        ("δ", "delta"),
    ];
    symbols.iter().fold(name.to_owned(), |name, (symbol, command)| name.replace(symbol, &format!("${{\\{command}}}$")))
}

impl Derivation {
    /// A document that `pdflatex` compiles with its standard packages.
    pub fn to_latex(&self) -> String {
        let printer = Printer::of(self, &LATEX);
        let mut document = PREAMBLE.to_owned();
        for (implication, &number) in &printer.short {
            document += &format!("${} = {}$\\par\n", (LATEX.short_name)(number), printer.implication(implication));
        }
        document += "\\medskip\n";
        for Line { depth, starts_branch, step, is_repeat } in self.lines() {
            let (bullet, repeat) =
                (if starts_branch { r"$\bullet$ " } else { "" }, if is_repeat { r"\mbox{ (as above)}" } else { "" });
            let judgement = printer.judgement(&step.conclusion);
            document += &format!(
                "\\step{{{}}}{{{bullet}}}{{{}}}{{{judgement}{repeat}}}\n",
                1.5 * depth as f32,
                rule_name(step.rule.name())
            );
        }
        document + "\\end{document}\n"
    }
}
