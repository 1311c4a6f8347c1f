//! Fails to build, with a second panic handler, if the codec or any of its dependencies links `std`.
#![no_std]

pub use fluxlock_codec::Decoder;

#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}
