//! Orders a graph's nodes so that like ones run together. The rows of a loop then become vector operations, and only
//! what truly depends on the step before is left to go one number at a time.

use super::graph::{Graph, Id, Table, Vertex};

/// A node that so many use is taken to be one number for a whole vector. A round choice.
const SHARED: u32 = 32;

/// Nodes that one vector operation can serve have the same kind.
fn kind(graph: &Graph, counts: &[u32], id: Id) -> [u64; 3] {
    let class = |id: Id| match graph.node(id) {
        Vertex::Constant(_) => 0,
        _ if counts[id as usize] >= SHARED => 100 + u64::from(id),
        Vertex::Apply(operation, ..) => 2 + operation as u64,
        _ => 1,
    };
    match graph.node(id) {
        Vertex::Apply(operation, a, b) => [2 + operation as u64, class(a), class(b)],
        Vertex::Row(product, _) => [1, u64::from(product), 0],
        _ => [0, u64::from(id), 0],
    }
}

/// Batches of nodes of one kind, each of which needs only earlier batches. A batch waits until one of its nodes holds
/// up the longest path to the `result`, and then takes all that are ready.
pub fn batches(graph: &Graph, result: Id) -> Vec<Vec<Id>> {
    let (counts, size) = (graph.use_counts(result), graph.nodes.len());
    let is_work = |id: Id| {
        counts[id as usize] > 0 && !matches!(graph.node(id), Vertex::Constant(_) | Vertex::Parameter)
    };
    let mut work: Vec<Id> = (0..=result).filter(|&id| is_work(id)).collect();

    // The users of node `id` fill `users` from `starts[id]` to `starts[id + 1]`.
    let mut starts = vec![0; size + 1];
    (0..size)
        .for_each(|id| starts[id + 1] = starts[id] + if is_work(id as Id) { counts[id] as usize } else { 0 });
    let (mut users, mut filled) = (vec![Id::MAX; starts[size]], starts.clone());
    let (mut waiting, mut heights) = (vec![0u32; size], vec![0u32; size]);
    for &id in work.iter().rev() {
        graph.uses(id, |used| {
            if is_work(used) {
                let (used, own) = (used as usize, id as usize);
                users[filled[used]] = id;
                filled[used] += 1;
                waiting[own] += 1;
                heights[used] = heights[used].max(heights[own] + 1);
            }
        });
    }

    let (mut numbers, mut kinds, mut ready) = (Table::default(), vec![0; size], Vec::<Vec<Id>>::new());
    for &id in &work {
        let [operation, a, b] = kind(graph, &counts, id);
        let number = *numbers.entry((operation, a, b)).or_insert_with(|| {
            ready.push(Vec::new());
            ready.len() - 1
        });
        kinds[id as usize] = number;
        ready[number].extend((waiting[id as usize] == 0).then_some(id));
    }

    work.sort_by_key(|&id| std::cmp::Reverse(heights[id as usize]));
    let (mut batches, mut done) = (Vec::new(), vec![false; size]);
    for id in work {
        if done[id as usize] {
            continue;
        }
        let mut batch = std::mem::take(&mut ready[kinds[id as usize]]);
        batch.sort_unstable();
        for &own in &batch {
            done[own as usize] = true;
            for &user in &users[starts[own as usize]..filled[own as usize]] {
                waiting[user as usize] -= 1;
                ready[kinds[user as usize]].extend((waiting[user as usize] == 0).then_some(user));
            }
        }
        batches.push(batch);
    }
    batches
}
