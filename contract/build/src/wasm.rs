//! Turns the linker's output into a module that pallet-contracts accepts.

use anyhow::{Result, bail};
use wasm_encoder::{ConstExpr, DataSection, ExportKind, ExportSection, Module, RawSection};
use wasmparser::{DataKind, DataSectionReader, ExportSectionReader, Operator, Parser, Payload};

/// Drops custom sections, every export but the two entry points, and zeros that memory starts with anyway.
pub fn prepare(linked: &[u8]) -> Result<Vec<u8>> {
    let mut module = Module::new();
    for payload in Parser::new(0).parse_all(linked) {
        match payload? {
            Payload::CustomSection(_) | Payload::DataCountSection { .. } => {}
            Payload::ExportSection(exports) => drop(module.section(&entry_points(exports)?)),
            Payload::DataSection(segments) => drop(module.section(&without_zeros(segments)?)),
            other => {
                if let Some((id, range)) = other.as_section() {
                    module.section(&RawSection { id, data: &linked[range.start as usize..range.end as usize] });
                }
            }
        }
    }
    Ok(module.finish())
}

fn entry_points(exports: ExportSectionReader<'_>) -> Result<ExportSection> {
    let mut kept = ExportSection::new();
    for export in exports {
        let export = export?;
        if matches!(export.name, "call" | "deploy") {
            kept.export(export.name, ExportKind::Func, export.index);
        }
    }
    Ok(kept)
}

/// The linker spells out ink!'s whole buffer, and every call would pay for those bytes.
fn without_zeros(segments: DataSectionReader<'_>) -> Result<DataSection> {
    let mut kept = DataSection::new();
    for segment in segments {
        let segment = segment?;
        let DataKind::Active { memory_index, offset_expr } = segment.kind else { bail!("a passive data segment") };
        let Operator::I32Const { value: offset } = offset_expr.get_operators_reader().read()? else {
            bail!("a data segment at a computed offset")
        };
        let nonzero = |byte: &u8| *byte != 0;
        if let (Some(first), Some(last)) =
            (segment.data.iter().position(nonzero), segment.data.iter().rposition(nonzero))
        {
            let start = ConstExpr::i32_const(offset + i32::try_from(first)?);
            kept.active(memory_index, &start, segment.data[first..=last].iter().copied());
        }
    }
    Ok(kept)
}
