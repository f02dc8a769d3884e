//! Union and find.

fn root(parents: &mut [u32], mut item: u32) -> u32 {
    while parents[item as usize] != item {
        parents[item as usize] = parents[parents[item as usize] as usize];
        item = parents[item as usize];
    }
    item
}

/// The sets that `pairs` make of so many items: their number, and that of each item.
pub fn join(items: usize, pairs: impl Iterator<Item = [u32; 2]>) -> (usize, Vec<u32>) {
    let mut parents: Vec<u32> = (0..items as u32).collect();
    pairs.for_each(|pair| {
        let [a, b] = pair.map(|item| root(&mut parents, item));
        parents[a.max(b) as usize] = a.min(b);
    });
    // A parent precedes its children, so it has been replaced by its set when they ask.
    let mut count = 0;
    for item in 0..parents.len() {
        let parent = parents[item] as usize;
        parents[item] = if parent == item { count } else { parents[parent] };
        count += u32::from(parent == item);
    }
    (count as usize, parents)
}
