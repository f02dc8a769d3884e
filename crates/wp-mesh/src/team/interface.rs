//! The things that a rank shares with its neighbours, such as nodes or unknowns.

use super::{Post, Team};

/// Some of a rank's items, of which other ranks have a copy. The lowest such rank *owns* one.
#[derive(Clone, Debug, Default)]
pub struct Interface {
    team: Team,
    items: Vec<u32>,
    /// Rising.
    neighbours: Vec<usize>,
    /// For each of those, places in `items`, in the order that it has them too.
    links: Vec<Vec<u32>>,
    /// By place.
    owners: Vec<u32>,
    weights: Vec<f64>,
}

/// The messages of one exchange. Their memory serves the next.
#[derive(Debug, Default)]
pub struct Mail {
    sent: Vec<Vec<f64>>,
    received: Vec<Vec<f64>>,
}

impl Interface {
    /// Among items that all ranks know by the same keys, which begin with a number below `span`.
    pub(crate) fn find<const N: usize>(
        team: &Team,
        mut keyed: Vec<([u64; N], u32)>,
        span: u64,
    ) -> Self {
        keyed.sort_unstable();
        keyed.dedup();
        let sharers = team.sharers(&Vec::from_iter(keyed.iter().map(|it| it.0)), span);
        Self::new(team, sharers.into_iter().map(|(place, rank)| (keyed[place].1, rank)).collect())
    }

    /// From each item with each other rank that has it. Two ranks list theirs in the same order.
    fn new(team: &Team, pairs: Vec<(u32, usize)>) -> Self {
        let items = distinct(pairs.iter().map(|pair| pair.0));
        let neighbours = distinct(pairs.iter().map(|pair| pair.1));
        let (mut links, mut owners) =
            (vec![Vec::new(); neighbours.len()], vec![team.rank() as u32; items.len()]);
        // How many ranks have an item, and how many of them come before this one.
        let mut counts = vec![[1_u32, 0]; items.len()];
        for (item, rank) in pairs {
            let place = items.partition_point(|&it| it < item);
            links[neighbours.partition_point(|&it| it < rank)].push(place as u32);
            owners[place] = owners[place].min(rank as u32);
            counts[place] =
                [counts[place][0] + 1, counts[place][1] + u32::from(rank < team.rank())];
        }
        let weight = |[count, before]: [u32; 2]| {
            let parts = count.next_power_of_two();
            f64::from(1 + u32::from(before < parts - count)) / f64::from(parts)
        };
        let weights = counts.into_iter().map(weight).collect();
        Self { team: team.clone(), items, neighbours, links, owners, weights }
    }

    /// The interface of the things that belong to the items, such as the unknowns of nodes.
    pub fn of_members<I: Iterator<Item = u32>>(&self, members: impl Fn(u32) -> I) -> Self {
        let mut pairs = Vec::new();
        for (&rank, link) in self.neighbours.iter().zip(&self.links) {
            let own = link.iter().flat_map(|&place| members(self.items[place as usize]));
            pairs.extend(own.map(|member| (member, rank)));
        }
        Self::new(&self.team, pairs)
    }

    /// All the ranks.
    pub fn team(&self) -> &Team {
        &self.team
    }

    /// Rising. Values on the interface are in this order.
    pub fn items(&self) -> &[u32] {
        &self.items
    }

    /// This rank's share of each item. The shares are powers of two, so that scaling by one is
    /// exact, and those of an item add up to 1.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Each item with that share.
    pub fn shares(&self) -> impl Iterator<Item = (usize, f64)> {
        self.items.iter().zip(&self.weights).map(|(&item, &share)| (item as usize, share))
    }

    /// Whether no lower rank has an item, which need not be shared.
    pub fn owns(&self, item: u32) -> bool {
        !self
            .items
            .binary_search(&item)
            .is_ok_and(|place| self.owners[place] as usize != self.team.rank())
    }

    /// The items that another rank owns, rising.
    pub fn copies(&self) -> impl Iterator<Item = u32> {
        let all = self.items.iter().zip(&self.owners);
        all.filter(|it| *it.1 as usize != self.team.rank()).map(|it| *it.0)
    }

    /// Sends `width` values for each place, while the `sums` are reduced and some work goes on.
    pub fn swap(
        &self,
        (values, width): (&[f64], usize),
        sums: &mut [f64],
        Mail { sent, received }: &mut Mail,
        meanwhile: &mut dyn FnMut(),
    ) {
        sent.resize_with(self.links.len(), Vec::new);
        received.resize_with(self.links.len(), Vec::new);
        for ((sent, received), link) in sent.iter_mut().zip(&mut *received).zip(&self.links) {
            sent.clear();
            for column in values.chunks(self.items.len()).take(width) {
                sent.extend(link.iter().map(|&place| column[place as usize]));
            }
            received.resize(sent.len(), 0.0);
        }
        self.team.exchange(Post { neighbours: &self.neighbours, sent, received, sums }, meanwhile);
    }

    /// One column of what each neighbour has sent, with its rank and places.
    fn received<'a>(
        &'a self,
        mail: &'a Mail,
        column: usize,
    ) -> impl Iterator<Item = (usize, &'a [u32], &'a [f64])> {
        let all = self.neighbours.iter().zip(&self.links).zip(&mail.received);
        all.map(move |((&rank, link), values)| (rank, &link[..], &values[column * link.len()..]))
    }

    /// The `totals` of the first column that was swapped. All ranks add in the same order.
    pub fn add_up(&self, mail: &Mail, own: &[f64], totals: &mut Vec<f64>) {
        let add = |totals: &mut [f64], is_before: bool| {
            for (_, link, values) in
                self.received(mail, 0).filter(|it| (it.0 < self.team.rank()) == is_before)
            {
                link.iter().zip(values).for_each(|(&place, value)| totals[place as usize] += value);
            }
        };
        totals.clear();
        totals.resize(self.items.len(), 0.0);
        add(totals, true);
        totals.iter_mut().zip(own).for_each(|(total, own)| *total += own);
        add(totals, false);
    }

    /// Shows `take` each item that another rank owns, with its value there in a swapped column.
    pub fn follow_owners(&self, mail: &Mail, column: usize, mut take: impl FnMut(usize, f64)) {
        for (rank, link, values) in self.received(mail, column) {
            for (&place, &value) in link.iter().zip(values) {
                if self.owners[place as usize] as usize == rank {
                    take(self.items[place as usize] as usize, value);
                }
            }
        }
    }

    #[track_caller]
    fn swapped(&self, values: &[f64]) -> Mail {
        let mut mail = Mail::default();
        self.team.agree();
        self.swap((values, 1), &mut [], &mut mail, &mut || {});
        mail
    }

    /// The sums over the ranks of values on the interface.
    #[track_caller]
    pub fn totals(&self, values: &[f64]) -> Vec<f64> {
        let mut totals = Vec::new();
        self.add_up(&self.swapped(values), values, &mut totals);
        totals
    }

    fn picked(&self, by_item: &[f64], stride: usize) -> Vec<f64> {
        self.items.iter().map(|&item| by_item[item as usize * stride]).collect()
    }

    /// Replaces the shared entries of a vector on all items by their sums over the ranks.
    #[track_caller]
    pub fn sum(&self, by_item: &mut [f64]) {
        let totals = self.totals(&self.picked(by_item, 1));
        self.items.iter().zip(totals).for_each(|(&item, total)| by_item[item as usize] = total);
    }

    /// The same, but each rank keeps only its share of a sum.
    #[track_caller]
    pub fn sum_in_shares(&self, by_item: &mut [f64]) {
        self.sum(by_item);
        self.shares().for_each(|(item, share)| by_item[item] *= share);
    }

    /// Gives the shared items of a vector, with `width` entries for each, their owners' values.
    #[track_caller]
    pub fn copy_from_owners(&self, by_item: &mut [f64], width: usize) {
        for entry in 0..width {
            let mail = self.swapped(&self.picked(&by_item[entry..], width));
            self.follow_owners(&mail, 0, |item, value| by_item[item * width + entry] = value);
        }
    }

    /// Sends the neighbours any number of records for each item. Returns theirs by rising rank,
    /// each with that rank and the item.
    #[track_caller]
    pub fn tell<const N: usize>(
        &self,
        records: impl Fn(u32) -> Vec<[f64; N]>,
    ) -> Vec<(usize, u32, [f64; N])> {
        let mut parcels = vec![Vec::new(); self.team.size()];
        for (&rank, link) in self.neighbours.iter().zip(&self.links) {
            for (index, &place) in link.iter().enumerate() {
                for record in records(self.items[place as usize]) {
                    parcels[rank].extend([index as f64].into_iter().chain(record));
                }
            }
        }
        let (parcels, mut told) = (self.team.deal(&parcels), Vec::new());
        for (&rank, link) in self.neighbours.iter().zip(&self.links) {
            for entry in parcels[rank].chunks(N + 1) {
                let item = self.items[link[entry[0] as usize] as usize];
                told.push((rank, item, std::array::from_fn(|at| entry[at + 1])));
            }
        }
        told
    }

    /// Joins this rank's `count` sets with all that have an item in common. Returns how many are
    /// left on all ranks, and into which of those each of its own has gone.
    pub(crate) fn join(&self, count: usize, set_of: impl Fn(u32) -> u32) -> (usize, Vec<u32>) {
        let counts = self.team.pool(&[count as f64]);
        let first = counts[..self.team.rank()].iter().sum::<f64>() as usize;
        let label = |item: u32| first + set_of(item) as usize;
        let told = self.tell(|item| vec![[label(item) as f64]]);
        let pairs =
            distinct(told.into_iter().map(|(_, item, [other])| [label(item), other as usize]));
        let pairs =
            self.team.pool(&Vec::from_iter(pairs.into_iter().flatten().map(|it| it as f64)));
        let pairs = pairs.as_chunks().0.iter().map(|pair: &[f64; 2]| pair.map(|it| it as u32));
        let (total, sets) = crate::sets::join(counts.iter().sum::<f64>() as usize, pairs);
        (total, sets[first..first + count].to_vec())
    }
}

fn distinct<T: Ord>(values: impl Iterator<Item = T>) -> Vec<T> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable();
    values.dedup();
    values
}
