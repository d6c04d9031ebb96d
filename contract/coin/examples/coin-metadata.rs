//! Prints the contract's ink! metadata, for `muac-build`.

extern crate muac_coin;

#[allow(unsafe_code, reason = "ink! exports the metadata only as an unmangled symbol")]
fn main() -> serde_json::Result<()> {
    extern "Rust" {
        fn __ink_generate_metadata() -> ink::metadata::InkProject;
    }
    // SAFETY: ink! 5 defines the symbol with this signature, and one contract is linked in.
    serde_json::to_writer(std::io::stdout(), &unsafe { __ink_generate_metadata() })
}
