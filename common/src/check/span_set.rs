//! A set of points in time, such as all the hours of some shifts.

use crate::{Length, Span, Time};

/// Spans in rising order, of which none is empty and no two touch.
pub(super) struct SpanSet {
    spans: Vec<Span>,
    /// For each span, the total length of those before it.
    before: Vec<Length>,
}

impl SpanSet {
    /// All the time that lies in at least one of `spans`.
    pub fn union(spans: impl IntoIterator<Item = Span>) -> Self {
        let mut spans: Vec<Span> = spans.into_iter().filter(|span| span.start < span.end).collect();
        spans.sort_unstable_by_key(|span| span.start);
        spans.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
        let add = |total: &mut Length, span: &Span| Some(std::mem::replace(total, *total + span.length()));
        Self { before: spans.iter().scan(Length::ZERO, add).collect(), spans }
    }

    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    /// How much of `span` is in the set. `span` must not end before it starts.
    pub fn length_within(&self, span: Span) -> Length {
        let first = self.first_ending_after(span.start);
        match self.spans.get(first) {
            Some(next) if next.end < span.end => self.length_up_to(span.end) - self.length_up_to(span.start),
            Some(next) => span.end.past(next.start.max(span.start)),
            None => Length::ZERO,
        }
    }

    /// Calls `visit` with each part of `span` that is not in the set.
    pub fn for_parts_outside(&self, span: Span, mut visit: impl FnMut(Span)) {
        let mut from = span.start;
        for inside in self.spans[self.first_ending_after(from)..].iter().take_while(|inside| inside.start < span.end) {
            if from < inside.start {
                visit(Span::new(from, inside.start));
            }
            from = inside.end;
        }
        if from < span.end {
            visit(Span::new(from, span.end));
        }
    }

    fn first_ending_after(&self, time: Time) -> usize {
        self.spans.partition_point(|span| span.end <= time)
    }

    fn length_up_to(&self, time: Time) -> Length {
        let Some(last) = self.spans.partition_point(|span| span.start < time).checked_sub(1) else {
            return Length::ZERO;
        };
        self.before[last] + (time.min(self.spans[last].end) - self.spans[last].start)
    }
}
