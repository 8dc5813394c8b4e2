//! Pareto sorting (3.3), and the choice of one plan from the front by TOPSIS (3.7).

use super::coding::Point;

/// A plan that breaks less of its promises dominates, whatever else it does.
pub(super) fn dominates(one: &Point, other: &Point) -> bool {
    if one.score.broken != other.score.broken {
        return one.score.broken < other.score.broken;
    }
    one.robustness <= other.robustness && one.stability <= other.stability && one.score <= other.score && one != other
}

/// Takes out of `rest` the places of the points that no other there dominates. As in quicksort, each round compares
/// one point with all that are left, and sets aside those that it dominates.
pub(super) fn take_front(points: &[Point], rest: &mut Vec<usize>) -> Vec<usize> {
    let (mut open, mut front) = (std::mem::take(rest), Vec::new());
    while let Some(pivot) = open.pop() {
        rest.extend(open.extract_if(.., |&mut other| dominates(&points[pivot], &points[other])));
        let is_beaten = open.iter().any(|&other| dominates(&points[other], &points[pivot]));
        if is_beaten { rest.push(pivot) } else { front.push(pivot) }
    }
    front.sort_unstable();
    front
}

/// The places of `count` points, front by front. Of the last front that is needed, the least crowded stay.
pub(super) fn select(points: &[Point], count: usize) -> Vec<usize> {
    let (mut rest, mut chosen): (Vec<usize>, Vec<usize>) = ((0..points.len()).collect(), Vec::new());
    while chosen.len() < count && !rest.is_empty() {
        let front = take_front(points, &mut rest);
        let mut by_room: Vec<(f64, usize)> = room(&scaled(points, &front)).into_iter().zip(front).collect();
        by_room.sort_by(|a, b| b.0.total_cmp(&a.0));
        chosen.extend(by_room.into_iter().map(|(_, place)| place).take(count - chosen.len()));
    }
    chosen
}

/// The member of `front` that lies nearest to the ideal point, relative to its distance from the worst.
pub(super) fn topsis(points: &[Point], front: &[usize]) -> usize {
    let closeness = |row: &[f64; 3]| {
        let distance = |to: f64| row.iter().map(|value| (value - to).powi(2)).sum::<f64>().sqrt();
        distance(1.0) / (distance(0.0) + distance(1.0))
    };
    let rated = scaled(points, front).iter().map(closeness).zip(front).collect::<Vec<_>>();
    rated.into_iter().min_by(|a, b| b.0.total_cmp(&a.0)).map_or(0, |(_, &place)| place)
}

/// Each objective from 0, for the best of the front, to 1 for the worst. Where the measures tie, cost is the third.
fn scaled(points: &[Point], front: &[usize]) -> Vec<[f64; 3]> {
    let ties = front.iter().all(|&place| points[place].score.measure == points[front[0]].score.measure);
    let row =
        |Point { robustness, stability, score }| [robustness, stability, if ties { score.cost } else { score.measure }];
    let mut rows: Vec<[f64; 3]> = front.iter().map(|&place| row(points[place])).collect();
    for column in 0..3 {
        let least = rows.iter().map(|row| row[column]).fold(f64::INFINITY, f64::min);
        let range = rows.iter().map(|row| row[column] - least).fold(f64::MIN_POSITIVE, f64::max);
        rows.iter_mut().for_each(|row| row[column] = (row[column] - least) / range);
    }
    rows
}

/// The crowding distance of each row.
fn room(rows: &[[f64; 3]]) -> Vec<f64> {
    let (mut room, mut order) = (vec![0.0; rows.len()], (0..rows.len()).collect::<Vec<_>>());
    for column in (0..3).filter(|&column| rows.iter().any(|row| row[column] > 0.0)) {
        order.sort_by(|&a, &b| rows[a][column].total_cmp(&rows[b][column]));
        order.windows(3).for_each(|three| room[three[1]] += rows[three[2]][column] - rows[three[0]][column]);
        (room[order[0]], room[order[rows.len() - 1]]) = (f64::INFINITY, f64::INFINITY);
    }
    room
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::papers::task::Score;

    fn points(rows: &[[i32; 3]]) -> Vec<Point> {
        let point = |row: &[i32; 3]| {
            let [robustness, stability, measure] = row.map(f64::from);
            Point { robustness, stability, score: Score { measure, ..Score::default() } }
        };
        rows.iter().map(point).collect()
    }

    #[test]
    fn points_are_sorted_into_fronts() {
        let points = points(&[[2, 2, 50], [0, 0, 60], [3, 2, 50], [9, 9, 40], [3, 3, 61], [2, 2, 50]]);
        let mut rest = (0..points.len()).collect();
        assert_eq!([(); 3].map(|()| take_front(&points, &mut rest)), [vec![0, 1, 3, 5], vec![2], vec![4]]);
    }

    #[test]
    fn a_broken_promise_outweighs_all_three_objectives() {
        let mut points = points(&[[0, 0, 10], [9, 9, 90]]);
        points[0].score.broken = 1.0;
        assert_eq!(select(&points, 1), [1]);
    }

    #[test]
    fn selection_thins_out_where_the_front_is_crowded() {
        let points = points(&[[0, 0, 90], [1, 1, 89], [50, 50, 40], [90, 90, 0]]);
        assert_eq!(select(&points, 3), [0, 3, 2]);
    }

    #[test]
    fn topsis_chooses_the_compromise_over_the_extremes() {
        assert_eq!(topsis(&points(&[[0, 0, 100], [2, 3, 62], [10, 20, 60]]), &[0, 1, 2]), 1);
    }
}
