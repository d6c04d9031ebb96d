//! nginx on the loopback interface, with the configuration that the docs give. It stops when it is dropped.

use std::fs;
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::server::{Server, eventually};

/// The server's name in the docs.
pub const HOST: &str = "cards.example.org";

pub struct Nginx {
    pub url: String,
    child: Child,
    _folder: TempDir,
}

/// Debian keeps it outside an ordinary user's path.
pub fn binary() -> Option<PathBuf> {
    crate::on_path("nginx").or_else(|| Some(PathBuf::from("/usr/sbin/nginx")).filter(|path| path.exists()))
}

impl Nginx {
    /// Only the ports and the place of the certificate differ from the docs.
    pub fn before(server: &Server) -> Self {
        let (folder, port) = (TempDir::new().unwrap(), crate::node::free_port());
        let place = folder.path().to_str().unwrap();
        let page = fs::read_to_string(crate::repository("docs/server.md")).unwrap();
        let site = page.split("```nginx\n").nth(1).unwrap().split("```").next().unwrap();
        let site = site.replace("listen 443", &format!("listen 127.0.0.1:{port}"));
        let site = site.replace("127.0.0.1:8080", server.address()).replace("/etc/ssl/muac", place);
        let folders =
            ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|it| format!("{it}_temp_path {it};")).concat();
        let whole = format!(
            "daemon off; master_process off; pid pid; events {{}} http {{ access_log off; {folders}\n{site} }}"
        );
        fs::write(folder.path().join("nginx.conf"), whole).unwrap();
        let certify = format!("req -x509 -newkey rsa:2048 -nodes -subj /CN={HOST} -keyout key.pem -out cert.pem");
        assert!(Command::new("openssl").args(certify.split(' ')).current_dir(place).output().unwrap().status.success());
        let mut command = Command::new(binary().unwrap());
        let child =
            command.args(["-p", place, "-c", "nginx.conf", "-e", "errors"]).stdin(Stdio::null()).spawn().unwrap();
        let nginx = Self { url: format!("https://{HOST}:{port}"), child, _folder: folder };
        eventually("nginx listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        nginx
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
