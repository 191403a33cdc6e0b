//! `serve`, over real HTTP on this machine.

mod access;
mod clients;
mod pauses;
mod reading;
mod replaced;
mod running;
mod updating;

use crate::support::http::{Client, address_in, encoded};
use crate::support::*;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStderr, Command};

const ALL: &str = "--allow bor-auth,bor-info,bor-by-key,update-bor";
const PATRON: &str = "z303 A 02 U1; name=Example &amp;&lt;Co>; birth-date=20010203; home-library=MAIN \
    | z304 A 01; address-0=Home; address-2=Town | z305 A LAW 01; expiry-date=20300304; cash-limit=5.00 \
    | z308 A 01 B1; verification=hush1 | z308 A 02 U1; verification=hush2";
const SIGN_IN: &str = "op=bor-auth&bor_id=B1&verification=hush1";

pub struct Serving {
    child: Child,
    log: BufReader<ChildStderr>,
    address: String,
}

impl Sandbox {
    pub fn serve(&self, options: &str) -> Serving {
        let mut child =
            self.command(&format!("serve --listen 127.0.0.1:0 {options}")).spawn().unwrap();
        let (mut log, mut line) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        log.read_line(&mut line).unwrap();
        Serving { child, log, address: address_in(&line).expect(&line).to_owned() }
    }
}

fn update_form(xml: impl AsRef<[u8]>) -> String {
    format!("op=update-bor&update_flag=Y&xml_full_req={}", encoded(xml))
}

/// The text of each element of this name.
fn texts<'a>(reply: &'a str, name: &str) -> Vec<&'a str> {
    let (start, end) = (format!("<{name}>"), format!("</{name}>"));
    reply.lines().filter_map(|line| line.strip_prefix(&start)?.strip_suffix(&end)).collect()
}

fn without_session(reply: &str) -> String {
    let session = texts(reply, "session-id").concat();
    assert_eq!(session.len(), 50, "{reply}");
    reply.replace(&session, "[50 characters]")
}

impl Serving {
    fn client(&self) -> Client {
        Client::connect(&self.address).unwrap()
    }

    fn get(&self, query: &str) -> String {
        self.client().get(query, "").unwrap()
    }

    fn text(&self, query: &str, name: &str) -> String {
        texts(&self.get(query), name).join("; ")
    }

    pub fn update(&self, record: &str) -> String {
        self.client().post(&update_form(feed::plif(record))).unwrap()
    }

    fn terminate(&self) {
        Command::new("sh").args(["-c", &format!("kill {}", self.child.id())]).status().unwrap();
    }

    /// Ends it in good order, and gives its log.
    fn stop(mut self) -> String {
        self.terminate();
        let mut log = String::new();
        self.log.read_to_string(&mut log).unwrap();
        assert!(self.child.wait().unwrap().success());
        log
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
