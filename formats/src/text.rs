//! From a file to its text, whatever encoding and line ends it was saved with.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{EUC_KR, Encoding, GBK, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Findings, InputErrors, Place, Spot, quote};

const LARGEST_FILE: usize = 64 << 20;
const NAME_IT: &str = "save it as UTF-8, or name its encoding with --encoding, such as windows-1252 or gbk";

pub(crate) fn load(path: &Path) -> Result<Vec<u8>, InputErrors> {
    let (place, mut bytes) = (Place::file(path), Vec::new());
    (File::open(path).and_then(|file| file.take(LARGEST_FILE as u64 + 1).read_to_end(&mut bytes)))
        .map_err(|cause| place.fatal(format!("cannot read it: {cause}"), "check its path and permissions"))?;
    check_size(bytes.len(), &place).map(|()| bytes)
}

pub(crate) fn check_size(bytes: usize, place: &Place) -> Result<(), InputErrors> {
    if bytes > LARGEST_FILE {
        return Err(place.fatal(format!("it is larger than {} MiB", LARGEST_FILE >> 20), "split it"));
    }
    Ok(())
}

/// The text of `bytes`, with `\n` for every line end. A byte-order mark outranks `label`.
pub(crate) fn decode(
    bytes: &[u8],
    label: Option<&str>,
    place: &Place,
    findings: &mut Findings,
) -> Result<String, InputErrors> {
    let (encoding, mark) = match (Encoding::for_bom(bytes), label) {
        (Some(marked), _) => marked,
        (None, Some(label)) => {
            let unknown = || place.fatal(format!("--encoding {} is unknown", quote(label)), NAME_IT);
            (named(label).ok_or_else(unknown)?, 0)
        }
        (None, None) => (detect(bytes, place, findings), 0),
    };
    let (text, broken) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if broken && let Some((index, line)) = text.lines().enumerate().find(|(_, line)| line.contains('\u{fffd}')) {
        let fault = format!("{} has bytes that are not in the file's encoding, {}", quote(line), encoding.name());
        return Err(place.at(Spot::Line(index + 1)).fatal(fault, NAME_IT));
    }
    // Old exports end with Ctrl-Z, and a file that was saved twice may have two marks.
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']).to_owned())
}

fn named(label: &str) -> Option<&'static Encoding> {
    let label = match label.to_lowercase().as_str() {
        "cp936" => "gbk",
        "cp932" => "shift_jis",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "utf16" => "utf-16",
        "latin-1" => "latin1",
        _ => label,
    };
    Encoding::for_label_no_replacement(label.as_bytes())
}

fn detect(bytes: &[u8], place: &Place, findings: &mut Findings) -> &'static Encoding {
    // Digits and separators are ASCII in any language, and in UTF-16 each has a zero on the same side.
    let zeros = |side: usize| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > bytes.len() / 10 && odd > 4 * even => return UTF_16LE,
        (even, odd) if even > bytes.len() / 10 && even > 4 * odd => return UTF_16BE,
        _ => {}
    }
    // Mostly UTF-8 is UTF-8 with stray bytes, which are reported: any code page would garble the rest.
    let (sound, stray) = bytes.utf8_chunks().fold((0, 0), |(sound, stray), chunk| {
        (sound + chunk.valid().chars().filter(|letter| !letter.is_ascii()).count(), stray + chunk.invalid().len())
    });
    if sound >= 2 * stray {
        return UTF_8;
    }
    let encoding = code_page(bytes);
    findings.note(place, format!("read as {}; if its names look wrong, pass --encoding", encoding.name()));
    encoding
}

/// A sheet has few words to go by, so the two commonest code pages get the benefit of the doubt.
fn code_page(bytes: &[u8]) -> &'static Encoding {
    let guess = |country: Option<&[u8]>| {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        detector.guess(country, Utf8Detection::Deny)
    };
    let runs = || bytes.split(u8::is_ascii).filter(|run| !run.is_empty());
    let pairs: BTreeSet<&[u8]> = runs().flat_map(|run| run.chunks(2)).collect();
    // Common hanzi are pairs of high bytes with these leads. Hangul shares the first of them, so it takes many to tell.
    let common = pairs.iter().filter(|pair| matches!(pair, [0xb0..=0xd7, 0xa1..=0xfe])).count();
    let hanzi = runs().all(|run| run.len() % 2 == 0) && 2 * common >= pairs.len();
    match guess(None) {
        guessed if guessed == EUC_KR && pairs.len() > 20 => EUC_KR,
        _ if hanzi && guess(Some(b"cn")) == GBK => GBK,
        // Western words have their accents one or two at a time.
        _ if runs().all(|run| run.len() <= 2) => WINDOWS_1252,
        guessed => guessed,
    }
}
