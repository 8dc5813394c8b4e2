//! The public benchmark texts: job shops as pairs or as Taillard's two matrices, and flexible job shops.
//!
//! Lines of numbers are data and all others are comments. The layout is told from how the numbers add up.

use std::collections::BTreeSet;

use common::limits::{JOBS, MACHINES_OF_A_CELL, OPERATIONS};

use crate::document::{Node, Value};
use crate::error::{Findings, InputErrors, Place, Spot, quote};
use crate::name::did_you_mean;
use crate::number::{rounded, scaled};

const MOST_NUMBERS: usize = 3_000_000;

/// A line of numbers.
struct Row<'a> {
    place: Place,
    text: &'a str,
}

/// A header, and the rows up to the next one.
struct Instance<'a> {
    name: Option<&'a str>,
    header: Row<'a>,
    jobs: usize,
    machines: usize,
    rows: Vec<Row<'a>>,
    /// Whether the word `Machines` stands between its rows.
    matrices: bool,
}

/// For each operation, the machines that can do it and their times.
type Route<'a> = Vec<Vec<(usize, &'a str)>>;

/// Whether `text` has a line of two or more numbers with only blanks between them, and then another.
pub(crate) fn resembles(text: &str) -> bool {
    text.lines().map(data).filter(|line| is_numbers(line) && line.contains([' ', '\t'])).nth(1).is_some()
}

/// Reads one instance. `flexible` decides for the rare text that adds up in both layouts.
pub(crate) fn parse(text: &str, file: &Place, wanted: Option<&str>, flexible: bool) -> Result<Node, InputErrors> {
    if text.split_whitespace().nth(MOST_NUMBERS).is_some() {
        return Err(file.fatal(format!("it holds more than {MOST_NUMBERS} numbers"), "split it"));
    }
    let instance = choose(instances(text, file)?, file, wanted)?;
    instance.header.place.within(JOBS, instance.jobs)?;
    let routes = instance.routes(flexible)?;
    instance.header.place.within(OPERATIONS, routes.iter().map(|(_, route)| route.len()).sum())?;
    let machines = instance.machine_numbers(&routes, flexible)?;

    let node = |place: &Place, value| Node { place: place.clone(), value };
    let object = |place: &Place, entries: Vec<(&str, Value)>| {
        node(place, Value::Object(entries.into_iter().map(|(key, value)| (key.into(), node(place, value))).collect()))
    };
    let jobs = routes.iter().enumerate().map(|(index, (row, route))| {
        let time = |&(machine, time): &(usize, &str)| (format!("M{machine}"), node(row, Value::Number(time.into())));
        let work = route.iter().map(|choices| Value::Object(choices.iter().map(time).collect()));
        let operations = Value::List(work.map(|work| object(row, vec![("work", work)])).collect());
        object(row, vec![("id", Value::Text(format!("J{}", index + 1))), ("operations", operations)])
    });
    let machines = machines.map(|number| object(file, vec![("id", Value::Text(format!("M{number}")))])).collect();
    let shop = object(file, vec![("id", Value::Text("shop".into())), ("machines", Value::List(machines))]);
    let (objective, cells) = (Value::Text("makespan".into()), Value::List(vec![shop]));
    Ok(object(file, vec![("objective", objective), ("cells", cells), ("jobs", Value::List(jobs.collect()))]))
}

fn data(line: &str) -> &str {
    line.split('#').next().unwrap_or_default().trim()
}

fn is_numbers(line: &str) -> bool {
    !line.is_empty() && line.split_whitespace().all(|word| scaled(word, 1).is_some())
}

/// A whole number, even if it is written as `6.0`.
fn count(word: &str) -> Option<usize> {
    word.parse().ok().or_else(|| rounded(word).filter(|number| number.places() == 0)?.to_string().parse().ok())
}

fn instances<'a>(text: &'a str, file: &Place) -> Result<Vec<Instance<'a>>, InputErrors> {
    let (mut found, mut name, mut after_words) = (Vec::<Instance>::new(), None, true);
    for (index, line) in text.lines().enumerate() {
        let row = Row { place: file.at(Spot::Line(index + 1)), text: data(line) };
        let unfinished = found.last_mut().filter(|last| last.rows.len() < last.jobs * (1 + usize::from(last.matrices)));
        if !is_numbers(row.text) {
            let words: Vec<&str> = line.trim_start_matches([' ', '#']).split_whitespace().collect();
            if unfinished.is_some() && row.words().filter(|word| count(word).is_some()).count() * 2 > words.len() {
                let word = row.words().find(|word| scaled(word, 1).is_none()).unwrap_or_default();
                return Err(row.place.fatal(format!("{} is not a number", quote(word)), "correct it"));
            }
            match (&words[..], found.last_mut()) {
                ([], _) => {}
                ([word], Some(last)) if word.eq_ignore_ascii_case("machines") => last.matrices = true,
                ([word, named], _) if word.eq_ignore_ascii_case("instance") => name = Some(*named),
                _ => {}
            }
            after_words = true;
        } else if let Some(last) = unfinished.filter(|_| name.is_none()) {
            last.rows.push(row);
            (after_words, name) = (false, None);
        } else if let Some((jobs, machines)) = row.as_header().filter(|_| after_words) {
            let (name, rows) = (name.take(), Vec::new());
            found.push(Instance { name, header: row, jobs, machines, rows, matrices: false });
            after_words = false;
        } else if let Some(last) = found.last_mut() {
            last.rows.push(row);
            (after_words, name) = (false, None);
        }
    }
    Ok(found)
}

fn choose<'a>(mut all: Vec<Instance<'a>>, file: &Place, wanted: Option<&str>) -> Result<Instance<'a>, InputErrors> {
    let label = |(index, instance): (usize, &Instance)| instance.name.map_or((index + 1).to_string(), str::to_owned);
    let labels: Vec<String> = all.iter().enumerate().map(label).collect();
    let listed = labels.iter().take(500).map(|label| label.escape_debug().to_string()).collect::<Vec<_>>().join(", ");
    let remedy = format!("pass --instance with one of {listed}");
    match wanted {
        _ if all.is_empty() => {
            let remedy = "give JSON, a table with a header row, or a benchmark text that begins with jobs and machines";
            Err(file.fatal("it is in no known format", remedy))
        }
        None if all.len() == 1 => Ok(all.remove(0)),
        None => Err(file.fatal(format!("it holds {} instances", all.len()), remedy)),
        Some(wanted) => {
            let by_name = labels.iter().position(|label| label.eq_ignore_ascii_case(wanted));
            let by_number = || wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < all.len());
            let missing = || {
                let close = did_you_mean(wanted, labels.iter().map(String::as_str));
                let close = close.map(|question| format!(" ({question})")).unwrap_or_default();
                file.fatal(format!("it has no instance {}{close}", quote(wanted)), remedy)
            };
            let index = by_name.or_else(by_number).ok_or_else(missing)?;
            Ok(all.swap_remove(index))
        }
    }
}

impl<'a> Row<'a> {
    fn words(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text.split_whitespace()
    }

    fn as_header(&self) -> Option<(usize, usize)> {
        let mut numbers = self.words().map(|word| count(word).filter(|&number| number > 0 && number < 1 << 30));
        numbers.next()?.zip(numbers.next()?)
    }

    fn as_pairs(&self) -> Option<Route<'a>> {
        let words: Vec<&str> = self.words().collect();
        // Some collections end each job with -1 -1.
        let words = words.strip_suffix(&["-1", "-1"]).unwrap_or(&words);
        words.chunks(2).map(|pair| Some(vec![(count(pair[0])?, *pair.get(1)?)])).collect()
    }

    fn as_choices(&self) -> Option<Route<'a>> {
        let mut words = self.words();
        take_choices(&mut words).filter(|_| words.next().is_none())
    }
}

/// One job of a flexible shop: its number of operations, and for each its number of machines and then their pairs.
fn take_choices<'a>(words: &mut impl Iterator<Item = &'a str>) -> Option<Route<'a>> {
    let some = |word: &str| count(word).filter(|&number| number > 0);
    let operation = |words: &mut dyn Iterator<Item = &'a str>| {
        (0..some(words.next()?)?).map(|_| Some((count(words.next()?)?, words.next()?))).collect::<Option<Vec<_>>>()
    };
    (0..some(words.next()?)?).map(|_| operation(words)).collect()
}

impl<'a> Instance<'a> {
    fn routes(&self, flexible: bool) -> Result<Vec<(&Place, Route<'a>)>, InputErrors> {
        if self.rows.len() != self.jobs || self.matrices {
            return self.two_matrices().or_else(|| self.wrapped().filter(|_| !self.matrices)).ok_or_else(|| {
                let (header, rows) = (quote(self.header.text), self.rows.len());
                let fault =
                    format!("{header} announces {} jobs, and the {rows} rows below do not hold them", self.jobs);
                self.header.place.fatal(fault, "check the count, and that no row is missing or cut short")
            });
        }
        let read = |layout: fn(&Row<'a>) -> Option<Route<'a>>| self.rows.iter().map(layout).collect::<Vec<_>>();
        let (pairs, choices) = (read(Row::as_pairs), read(Row::as_choices));
        let in_range = |route: &&Route| route.iter().flatten().all(|&(machine, _)| machine <= self.machines);
        let fit = |routes: &[Option<Route>]| routes.iter().flatten().filter(in_range).count();
        let hinted = flexible || self.header.words().count() == 3;
        let (routes, remedy) = if fit(&choices) + usize::from(hinted) > fit(&pairs) {
            (choices, "give the number of operations, then for each the number of machines and their pairs")
        } else {
            (pairs, "give a machine and a time for each operation")
        };
        let mut findings = Findings::default();
        for (index, row) in self.rows.iter().enumerate().filter(|&(index, _)| routes[index].is_none()) {
            findings.about("job", &format!("J{}", index + 1));
            findings.error(&row.place, format!("the numbers of {} do not add up", quote(row.text)), remedy);
        }
        findings.finish()?;
        Ok(self.rows.iter().map(|row| &row.place).zip(routes.into_iter().flatten()).collect())
    }

    /// Taillard's layout: a row of times for each job, then a row of machines for each.
    fn two_matrices(&self) -> Option<Vec<(&Place, Route<'a>)>> {
        let square =
            self.rows.len() == 2 * self.jobs && self.rows.iter().all(|row| row.words().count() == self.machines);
        let (times, machines) = square.then(|| self.rows.split_at(self.jobs))?;
        let route = |times: &Row<'a>, machines: &Row| -> Option<Route<'a>> {
            let visited: BTreeSet<usize> = machines.words().map(count).collect::<Option<_>>()?;
            let steps = machines.words().zip(times.words()).map(|(machine, time)| Some(vec![(count(machine)?, time)]));
            steps.collect::<Option<_>>().filter(|_| self.matrices || visited.len() == self.machines)
        };
        times.iter().zip(machines).map(|(times, machines)| Some((&machines.place, route(times, machines)?))).collect()
    }

    /// Jobs that run over several lines, which only their counts can part.
    fn wrapped(&self) -> Option<Vec<(&Place, Route<'a>)>> {
        let all = |take: &dyn Fn(&mut std::vec::IntoIter<&'a str>) -> Option<Route<'a>>| {
            let mut words = self.rows.iter().flat_map(Row::words).collect::<Vec<_>>().into_iter();
            let routes = (0..self.jobs).map(|_| Some((&self.header.place, take(&mut words)?))).collect::<Option<_>>();
            routes.filter(|_| words.next().is_none())
        };
        all(&take_choices).or_else(|| {
            all(&|words| (0..self.machines).map(|_| Some(vec![(count(words.next()?)?, words.next()?)])).collect())
        })
    }

    /// Machines count from 0 if any is numbered 0, and from 1 if any is numbered as their count.
    fn machine_numbers(
        &self,
        routes: &[(&Place, Route)],
        flexible: bool,
    ) -> Result<std::ops::Range<usize>, InputErrors> {
        self.header.place.within(MACHINES_OF_A_CELL, self.machines)?;
        let uses = |number: usize| routes.iter().flat_map(|(_, route)| route).flatten().any(|step| step.0 == number);
        let first = usize::from(!uses(0) && (flexible || uses(self.machines)));
        let (numbers, mut findings) = (first..first + self.machines, Findings::default());
        for (index, (place, route)) in routes.iter().enumerate() {
            for (machine, _) in route.iter().flatten().filter(|(machine, _)| !numbers.contains(machine)) {
                findings.about("job", &format!("J{}", index + 1));
                let fault = format!("machine {machine} is not among {first} to {}", numbers.end - 1);
                findings.error(place, fault, "correct it, or the number of machines in the header");
            }
        }
        findings.finish().map(|_| numbers)
    }
}
