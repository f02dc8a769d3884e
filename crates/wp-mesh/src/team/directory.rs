//! Finds what several ranks have in common, without any of them seeing it all. Each rank keeps the
//! *directory* of the keys that begin in one range.

use super::Team;

/// A key, the rank that has it, and its place in that rank's parcel.
type Entry<const N: usize> = ([u64; N], u32, u32);

impl Team {
    /// This rank's directory, sorted, and how many of its own `keys` went to each rank. They are
    /// sorted and distinct, and begin with a number below `span`.
    fn file<const N: usize>(&self, keys: &[[u64; N]], span: u64) -> (Vec<Entry<N>>, Vec<usize>) {
        let mut parcels = vec![Vec::new(); self.size()];
        for key in keys {
            let keeper = u128::from(key[0]) * self.size() as u128 / u128::from(span);
            parcels[keeper as usize].extend(key.map(|word| word as f64));
        }
        let counts = parcels.iter().map(|parcel| parcel.len() / N).collect();
        let received = self.deal(&parcels);
        drop(parcels);
        let mut entries = Vec::with_capacity(received.iter().map(Vec::len).sum::<usize>() / N);
        for (rank, parcel) in (0..).zip(received) {
            let keys = parcel.as_chunks::<N>().0.iter().map(|key| key.map(|word| word as u64));
            entries.extend(keys.zip(0..).map(|(key, place)| (key, rank, place)));
        }
        entries.sort_unstable();
        (entries, counts)
    }

    /// The place of each key among the distinct ones of all ranks, and how many those are.
    pub(crate) fn number<const N: usize>(&self, keys: &[[u64; N]], span: u64) -> (Vec<u64>, u64) {
        let (entries, _) = self.file(keys, span);
        let distinct = || entries.chunk_by(|a, b| a.0 == b.0);
        let counts = self.pool(&[distinct().count() as f64]);
        let (mut replies, mut next) =
            (vec![Vec::new(); self.size()], counts[..self.rank()].iter().sum());
        for same in distinct() {
            same.iter().for_each(|entry| replies[entry.1 as usize].push(next));
            next += 1.0;
        }
        let numbers = self.deal(&replies).into_iter().flatten().map(|number| number as u64);
        (numbers.collect(), counts.iter().sum::<f64>() as u64)
    }

    /// The place of each key that another rank has too, with that rank. They are sorted.
    pub(crate) fn sharers<const N: usize>(
        &self,
        keys: &[[u64; N]],
        span: u64,
    ) -> Vec<(usize, usize)> {
        let (entries, counts) = self.file(keys, span);
        let mut replies = vec![Vec::new(); self.size()];
        for same in entries.chunk_by(|a, b| a.0 == b.0) {
            for &(_, rank, place) in same {
                let others = same.iter().filter(|other| other.1 != rank);
                replies[rank as usize]
                    .extend(others.flat_map(|other| [place, other.1].map(f64::from)));
            }
        }
        let (mut sharers, mut first) = (Vec::new(), 0);
        for (reply, count) in self.deal(&replies).iter().zip(counts) {
            let pairs = reply.as_chunks().0.iter();
            sharers.extend(pairs.map(|&[place, rank]| (first + place as usize, rank as usize)));
            first += count;
        }
        sharers
    }
}
