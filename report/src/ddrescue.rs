//! A map of the good and bad parts of a raw image, in the form that GNU ddrescue uses.

use fluxlock_formats::{Disk, Slot};

/// ddrescue's comments, and a status line that says that the rescue is finished.
const HEADER: &str = "\
# Mapfile. Created by fluxlock
# current_pos  current_status  current_pass
0x00000000     +               1
#      pos        size  status
";

/// The GNU ddrescue map of the disk's raw image. `+` marks the bytes of right sectors, and `-` all others.
///
/// Give the `extension` of the image without its dot, since some extensions set the order of the sides.
pub fn ddrescue_map(disk: &Disk, extension: &str) -> String {
    let is_right =
        |slot: &Slot| disk.sector(slot.place, slot.sector).is_some_and(|sector| sector.status.is_right());
    let mut map = String::from(HEADER);
    for stretch in disk.slots_for(extension).chunk_by(|a, b| is_right(a) == is_right(b)) {
        let size: usize = stretch.iter().map(|slot| slot.room).sum();
        let status = if is_right(&stretch[0]) { '+' } else { '-' };
        map += &format!("0x{:08X}  0x{size:08X}  {status}\n", stretch[0].offset);
    }
    map
}
