//! Unpacks a workbook's archive within bounds, so that a small file cannot stand for endless memory or time.

use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};

use common::limits::{Excess, Limit};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

const TRIM: &str = "remove the sheets, rows and formats that are not needed, or save it as CSV";
const UNPACKED: Limit = Limit { most: 256 << 20, of: "bytes once it is unpacked", remedy: TRIM };
pub(super) const TEXT: Limit = Limit { of: "bytes of text in its cells", ..UNPACKED };
const PARTS: Limit = Limit { most: 10_000, of: "parts in its archive", remedy: TRIM };
const TAGS: Limit = Limit { most: 20_000_000, of: "XML tags", remedy: TRIM };
/// Every format takes a copy of the font and the number format that it names, so their sizes multiply.
const FORMATS: Limit = Limit { most: 1 << 30, of: "bytes of cell formats", remedy: TRIM };
/// What a format takes with no names in it.
const PLAIN_FORMAT: usize = 1_000;
/// A sheet is read for its values, its formulas and its merged cells. Only sheets that share a part need more.
const PASSES: usize = 4;
/// What finding the parts may read beside that.
const SLACK: usize = 16 << 20;

#[derive(Debug, thiserror::Error)]
pub(super) enum Unreadable {
    #[error(transparent)]
    Workbook(#[from] calamine::XlsxError),
    #[error(transparent)]
    Archive(#[from] zip::result::ZipError),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    TooLarge(#[from] Excess),
}

/// The same archive with nothing compressed, so that the bytes read from it measure the work that it causes.
pub(super) struct Unpacked {
    archive: Cursor<Vec<u8>>,
    left_to_read: usize,
}

/// Counts the XML that is written to it.
#[derive(Default)]
struct Measure {
    bytes: usize,
    tags: usize,
    /// The bytes from one `<` to the next.
    run: usize,
    longest_run: usize,
}

impl Unpacked {
    pub fn new(packed: &[u8]) -> Result<Self, Unreadable> {
        let mut archive = ZipArchive::new(Cursor::new(packed))?;
        PARTS.check(archive.len())?;
        // The sizes that an archive states may be false, so it is first unpacked into nothing.
        let (mut bytes, mut tags) = (0, 0);
        for index in 0..archive.len() {
            let (part, mut measure) = (archive.by_index(index)?, Measure::default());
            let holds_formats = part.name()?.to_lowercase().ends_with("styles.xml");
            io::copy(&mut part.take((UNPACKED.most - bytes) as u64 + 1), &mut measure)?;
            (bytes, tags) = (bytes + measure.bytes, tags + measure.tags);
            UNPACKED.check(bytes).and(TAGS.check(tags))?;
            if holds_formats {
                FORMATS.check(measure.tags.saturating_mul(measure.longest_run.max(PLAIN_FORMAT)))?;
            }
        }

        let mut plain = ZipWriter::new(Cursor::new(Vec::with_capacity(bytes + 1_000 * archive.len())));
        for index in 0..archive.len() {
            let mut part = archive.by_index(index)?;
            let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
            plain.start_file(part.name()?.into_owned(), stored)?;
            io::copy(&mut part, &mut plain)?;
        }
        let archive = plain.finish()?;
        Ok(Self { left_to_read: PASSES * archive.get_ref().len() + SLACK, archive })
    }
}

impl Read for Unpacked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.archive.read(buffer)?;
        let left = self.left_to_read.checked_sub(count);
        self.left_to_read = left.ok_or_else(|| io::Error::other("its sheets repeat each other"))?;
        Ok(count)
    }
}

impl Seek for Unpacked {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.archive.seek(to)
    }
}

impl Write for Measure {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut from = 0;
        for at in memchr::memchr_iter(b'<', bytes) {
            self.longest_run = self.longest_run.max(self.run + at - from);
            (self.tags, self.run, from) = (self.tags + 1, 0, at);
        }
        (self.bytes, self.run) = (self.bytes + bytes.len(), self.run + bytes.len() - from);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
