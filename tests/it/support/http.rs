//! The least of an HTTP client. The benchmark uses it too.

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;

pub struct Client(BufReader<TcpStream>);

pub fn encoded(text: impl AsRef<[u8]>) -> String {
    percent_encode(text.as_ref(), NON_ALPHANUMERIC).to_string()
}

/// The address in the line with which the server says that it is ready.
pub fn address_in(line: &str) -> Option<&str> {
    line.trim().strip_prefix("Listening on http://")?.strip_suffix("/X")
}

impl Client {
    pub fn connect(address: &str) -> io::Result<Self> {
        let stream = TcpStream::connect(address)?;
        stream.set_nodelay(true)?;
        Ok(Self(BufReader::new(stream)))
    }

    pub fn send(&mut self, request: &str) -> io::Result<()> {
        self.0.get_mut().write_all(request.as_bytes())
    }

    /// The head and the body.
    pub fn receive(&mut self) -> io::Result<(String, String)> {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if self.0.read_line(&mut head)? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let length =
            head.lines().find_map(|line| line.strip_prefix("Content-Length: ")?.parse().ok());
        let mut body = vec![0; length.unwrap_or(0)];
        self.0.read_exact(&mut body)?;
        Ok((head, String::from_utf8(body).map_err(io::Error::other)?))
    }

    /// Each of `headers` ends in a line break.
    pub fn get(&mut self, query: &str, headers: &str) -> io::Result<String> {
        self.send(&format!("GET /X?{query} HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n"))?;
        Ok(self.receive()?.1)
    }

    pub fn send_form(&mut self, form: &str) -> io::Result<()> {
        self.send(&format!(
            "POST /X HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{form}",
            form.len()
        ))
    }

    pub fn post(&mut self, form: &str) -> io::Result<String> {
        self.send_form(form)?;
        Ok(self.receive()?.1)
    }
}
