//! What carries numbers between the ranks.

/// Numbers for some neighbours, and room for theirs.
pub struct Post<'a> {
    /// Their ranks.
    pub neighbours: &'a [usize],
    /// One for each.
    pub sent: &'a [Vec<f64>],
    /// One for each, as long as what that sends.
    pub received: &'a mut [Vec<f64>],
    /// These are summed over all ranks meanwhile. There may be none.
    pub sums: &'a mut [f64],
}

/// Every rank makes the same calls in the same order, on the thread that made the transport.
pub trait Transport: Send + Sync {
    /// This process, from 0.
    fn rank(&self) -> usize;

    /// How many there are.
    fn size(&self) -> usize;

    /// Replaces each value by the highest of any rank. The others may be long in coming.
    fn highest(&self, values: &mut [f64]);

    /// Replaces each value by the sum over the ranks, which is the same on all to the last bit.
    fn sum(&self, values: &mut [f64]);

    /// Copies the values of the rank `from` to all.
    fn broadcast(&self, from: usize, values: &mut [f64]);

    /// Sends one parcel to each rank, and returns the one from each.
    fn deal(&self, parcels: &[&[f64]]) -> Vec<Vec<f64>>;

    /// Sends the post, does some work, and only then waits for the others' post and the sums.
    fn exchange(&self, post: Post<'_>, meanwhile: &mut dyn FnMut());

    /// Moves the post on during that work. Any thread may call it, and any rank alone.
    fn progress(&self);

    /// Ends all ranks at once.
    fn abort(&self) -> !;
}
