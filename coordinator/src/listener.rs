//! Listening on IPv4, on IPv6, or on whichever the machine has.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};

use socket2::{Domain, Socket, Type};

/// Hundreds of workers may connect at once.
const BACKLOG: i32 = 1024;

/// `[::]` takes both families whatever the system's default is, and IPv4 alone where there is no
/// IPv6. So one address serves every cluster.
pub(crate) fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    match bind_exactly(address) {
        Err(error)
            if address.ip() == Ipv6Addr::UNSPECIFIED && error.kind() != ErrorKind::AddrInUse =>
        {
            bind_exactly((Ipv4Addr::UNSPECIFIED, address.port()).into())
        }
        bound => bound,
    }
}

fn bind_exactly(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(false)?;
    }
    // A restarted coordinator takes its port at once. On Windows this would share a live port.
    socket.set_reuse_address(cfg!(unix))?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(BACKLOG)?;
    Ok(socket.into())
}

#[cfg(test)]
mod tests {
    use std::net::{IpAddr, TcpStream};

    use super::*;

    #[test]
    fn the_ipv6_wildcard_takes_every_family_that_the_machine_has() {
        let listener = bind((Ipv6Addr::UNSPECIFIED, 0).into()).unwrap();
        let port = listener.local_addr().unwrap().port();
        let is_reached = |host: IpAddr| TcpStream::connect((host, port)).is_ok();
        let has_ipv6 = TcpListener::bind((Ipv6Addr::LOCALHOST, 0)).is_ok();
        assert!(is_reached(Ipv4Addr::LOCALHOST.into()));
        assert_eq!(is_reached(Ipv6Addr::LOCALHOST.into()), has_ipv6);
        assert!(bind((Ipv6Addr::UNSPECIFIED, port).into()).is_err());
    }
}
