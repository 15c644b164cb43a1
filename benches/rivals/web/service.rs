//! A service under load: many tasks that share a few connections.

use tokio::runtime::Runtime;
use tokio::task::JoinSet;

use crate::Outcome;

pub const TASKS: usize = 64;
pub const REQUESTS_OF_TASK: usize = 2;
pub const CONNECTIONS: usize = 8;

/// Runs each task's requests, and returns one of the answers.
pub fn serve<T, F>(
    runtime: &Runtime,
    request: impl Fn() -> F + Clone + Send + 'static,
) -> Outcome<T>
where
    T: Send + 'static,
    F: Future<Output = Outcome<T>> + Send,
{
    runtime.block_on(async {
        let mut tasks = JoinSet::new();
        for _ in 0..TASKS {
            let request = request.clone();
            tasks.spawn(async move {
                for _ in 1..REQUESTS_OF_TASK {
                    request().await?;
                }
                request().await
            });
        }
        let mut answer = None;
        while let Some(outcome) = tasks.join_next().await {
            answer = Some(outcome??);
        }
        Ok(answer.ok_or("no task ran")?)
    })
}
