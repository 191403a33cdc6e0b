//! The server under many connections. The clients share the machine with it.

use super::http::{Client, address_in, encoded};
use super::{FEW_ROUNDS, LARGE, Result, SMALL, feeds, load, median, peak_mib_of, remove};
use itertools::Itertools;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

const CONNECTIONS: usize = 32;
const ROUND: Duration = Duration::from_secs(2);

struct Server {
    child: Child,
    address: String,
    /// Counts the requests, so that each is about another patron.
    next: AtomicUsize,
}

/// Requests a second, and the 99th percentile in milliseconds.
struct Rate(f64, f64);

type Ask = fn(&mut Client, usize) -> io::Result<bool>;

const UNKNOWN_OP: Ask = |client, _| Ok(client.get("op=none", "")?.contains("<error>"));
const SIGN_IN: Ask =
    |client, n| Ok(client.get(&feeds::sign_in(n * 7919 % SMALL), "")?.contains("<z303>"));
const REGISTER: Ask = |client, n| {
    let xml = encoded(feeds::one_patron(2 * LARGE + n)?);
    Ok(client
        .post(&format!("op=update-bor&update_flag=Y&xml_full_req={xml}"))?
        .contains("Succeeded to WRITE table z303"))
};

impl Server {
    fn start(database: &str) -> Result<Self> {
        let options = format!(
            "serve --db {database} --key-file key --listen 127.0.0.1:0 --allow bor-auth,update-bor"
        );
        let mut child = Command::new(env!("CARGO_BIN_EXE_file20"))
            .args(options.split(' '))
            .stderr(Stdio::piped())
            .spawn()?;
        let (mut log, mut line) =
            (BufReader::new(child.stderr.take().ok_or("no log")?), String::new());
        log.read_line(&mut line)?;
        thread::spawn(move || io::copy(&mut log, &mut io::sink()));
        Ok(Self {
            child,
            address: address_in(&line).ok_or(&*line)?.to_owned(),
            next: AtomicUsize::new(0),
        })
    }

    fn rate(&self, ask: Ask, connections: usize) -> Result<Rate> {
        let started = Instant::now();
        let work = || -> io::Result<Vec<Duration>> {
            let (mut client, mut times) = (Client::connect(&self.address)?, Vec::new());
            while started.elapsed() < ROUND {
                let asked = Instant::now();
                if !ask(&mut client, self.next.fetch_add(1, Ordering::Relaxed))? {
                    return Err(io::Error::other("a wrong reply"));
                }
                times.push(asked.elapsed());
            }
            Ok(times)
        };
        let mut times: Vec<_> = thread::scope(|scope| {
            let clients = (0..connections).map(|_| scope.spawn(work)).collect_vec();
            clients
                .into_iter()
                .filter_map(|client| client.join().ok())
                .flatten_ok()
                .collect::<io::Result<_>>()
        })?;
        times.sort_unstable();
        Ok(Rate(
            times.len() as f64 / started.elapsed().as_secs_f64(),
            times[times.len() * 99 / 100].as_secs_f64() * 1000.0,
        ))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

pub fn rates() -> Result<()> {
    remove(&["served.db"]);
    load("first.xml", "served.db")?;
    feeds::patrons(Path::new("second.xml"), SMALL, true, "A")?;
    let (server, mut rounds) = (Server::start("served.db")?, Vec::new());
    for _ in 0..FEW_ROUNDS {
        let alone = [
            server.rate(UNKNOWN_OP, CONNECTIONS)?,
            server.rate(SIGN_IN, CONNECTIONS)?,
            server.rate(REGISTER, CONNECTIONS)?,
        ];
        let loading = thread::spawn(|| load("second.xml", "served.db").is_ok());
        let beside = server.rate(SIGN_IN, CONNECTIONS)?;
        loading.join().ok().filter(|is_stored| *is_stored).ok_or("the load failed")?;
        rounds.push(alone.into_iter().chain([beside]).collect_vec());
    }
    for (index, work) in
        ["an unknown op", "bor-auth", "update-bor", "bor-auth during a load"].iter().enumerate()
    {
        let of =
            |figure: fn(&Rate) -> f64| median(rounds.iter().map(|round| figure(&round[index])));
        let share = median(rounds.iter().map(|round| round[index].0 / round[0].0));
        println!(
            "{work:<38} {:>7.0} a second, {share:.2} x an unknown op; 99% within {:.1} ms",
            of(|rate| rate.0),
            of(|rate| rate.1)
        );
    }
    println!("the server's peak memory: {:.0} MiB", peak_mib_of(&server.child).unwrap_or_default());
    Ok(())
}

/// One update at a time, into a `large` database and into one of a thousand.
pub fn update_cost(large: &str) -> Result<()> {
    feeds::patrons(Path::new("thousand.xml"), 1000, false, "A")?;
    load("thousand.xml", "thousand.db")?;
    let servers = [Server::start("thousand.db")?, Server::start(large)?];
    let round = |_| Ok([servers[0].rate(REGISTER, 1)?.0, servers[1].rate(REGISTER, 1)?.0]);
    let rounds: Vec<_> = (0..FEW_ROUNDS).map(round).collect::<Result<_>>()?;
    let (time, ratio) = (
        median(rounds.iter().map(|[_, large]| 1000.0 / large)),
        median(rounds.iter().map(|[small, large]| small / large)),
    );
    println!("{:<38} {time:>7.1} ms  {ratio:.2} x into 1,000", "one update-bor into 1,000,000");
    Ok(())
}
