//! From a disk to a file, keeping as much detail as both the input and the container have.
//!
//! Writing takes three steps. [`plan`] chooses the tracks and their places, and refuses a disk that the
//! container or the drive cannot hold. [`supply`] then offers each track at whatever level is asked for.
//! The container's own writer turns those tracks into bytes. All three name their losses in one [`Ledger`].

mod drive;
mod gaps;
mod overfull;
mod plan;
mod precompensation;
mod sectors;
mod slots;
mod speeds;
mod stepping;
mod supply;
mod synthesis;

use std::io::{self, Seek, Write};

use fluxlock_codec::drive::Drive;

use crate::container::Destination;
use crate::input::extension;
use crate::output::{Ledger, Metadata, Original, Output};
use crate::{Catalogue, Container, Disk, Error, Image, Loss, Result, WriteOptions, Written};
use supply::Supply;

impl Disk {
    /// Writes the disk to `out`, which should be empty, and gives what the container could not hold.
    /// A container that [spans files](Container::spans_files) is written as a zip.
    ///
    /// # Errors
    /// If the container or the drive cannot hold the disk at all, or `out` fails. Part of the file
    /// may have been written by then.
    pub fn write(
        &self,
        container: Container,
        out: &mut (impl Write + Seek + Send),
        options: &WriteOptions,
    ) -> Result<Vec<Loss>> {
        Ok(self.write_with_remarks(container, out, options)?.losses)
    }

    /// As [`write`](Self::write), and also gives the remarks on the file.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    pub fn write_with_remarks(
        &self,
        container: Container,
        out: &mut (impl Write + Seek + Send),
        options: &WriteOptions,
    ) -> Result<Written> {
        let write = container.writer()?.write;
        let written = self.convert(container, options, |output| write(output, out))?;
        out.flush()?;
        Ok(written)
    }

    /// Writes the disk in a container that [spans files](Container::spans_files), and hands the name and the
    /// bytes of each file to `take`. The names start with `prefix`, or else with the container's usual one.
    ///
    /// # Errors
    /// As [`write`](Self::write), or if the container is one file.
    pub fn write_files(
        &self,
        container: Container,
        prefix: Option<&str>,
        options: &WriteOptions,
        mut take: impl FnMut(&str, &[u8]) -> io::Result<()> + Send,
    ) -> Result<Written> {
        let Some(set) = container.file_set() else {
            return Err(Error::misuse(format_args!("{} is one file, and not a set", container.name())));
        };
        let prefix = prefix.unwrap_or(set.usual_prefix);
        self.convert(container, options, |output| (set.write)(output, prefix, &mut take))
    }

    /// Hands the KryoFlux stream of each track to `take`, with the end of its file name, such as
    /// `00.0.raw`. [`write_files`](Self::write_files) does this for any such container.
    ///
    /// # Errors
    /// As [`write`](Self::write).
    pub fn write_streams(
        &self,
        options: &WriteOptions,
        take: impl FnMut(&str, &[u8]) -> io::Result<()> + Send,
    ) -> Result<Vec<Loss>> {
        Ok(self.write_files(Container::named("kryoflux")?, Some(""), options, take)?.losses)
    }

    /// Whether `drive` could hold the disk.
    ///
    /// # Errors
    /// If not; the message gives the figures.
    pub fn fits(&self, drive: &Drive) -> Result<()> {
        let mut plan = plan::on_disk(self)?;
        if !sectors::any_found(self) {
            return Err(Error::unsupported(
                "no sectors were found, so nothing shows what the drive must hold",
            ));
        }
        drive::fit(self, &mut plan, drive, false)
    }

    /// Prepares the disk for `container`, and lets `write` make the bytes.
    fn convert(
        &self,
        container: Container,
        options: &WriteOptions,
        write: impl FnOnce(&Output<'_>) -> Result<()>,
    ) -> Result<Written> {
        self.reset_work();
        let holds = container.writer()?.holds;
        let ledger = Ledger::default();
        let plan = plan::for_container(self, container, options, &ledger)?;
        let supply = Supply::new(self, container, holds, &plan, options, &ledger);
        let metadata =
            Metadata::new(self.images().iter().map(Image::header).collect(), options.date, &ledger);
        metadata.name_losses(holds, supply.copies_records());
        let original = self.as_original();
        write(&Output { options, plan: &plan, source: &supply, original, metadata, ledger: &ledger })?;
        Ok(ledger.finish())
    }

    fn as_original(&self) -> Original<'_> {
        Original {
            level: self.level(),
            format: self.format(),
            catalogue: &self.catalogue,
            has_foreign_tracks: self.foreign_tracks().next().is_some(),
            is_reversed: self.images().iter().any(Image::is_reversed),
        }
    }
}

impl Container {
    /// The container that a file called `name` should have, to hold `disk` if that is known yet.
    ///
    /// Where containers share an extension, the disk decides. `.dsk` is an Altair image for an Altair disk,
    /// an extended DSK for a CPC or Spectrum +3 disk, and raw for any other.
    pub fn for_output(name: &str, disk: Option<&Disk>, catalogue: &Catalogue) -> Option<Self> {
        let inputs: Vec<Self> = disk.map_or(&[][..], Disk::images).iter().map(Image::container).collect();
        Self::with_best_claim(&Destination {
            name,
            extension: &extension(name),
            format: disk.and_then(Disk::format),
            inputs: &inputs,
            catalogue,
        })
    }
}
