//go:build linux

package main

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"
)

var loopback = netip.MustParseAddr("127.0.0.1")

// A process is a program under measurement, in a folder of its own.
type process struct {
	*exec.Cmd
	dir string
}

func scratch() string {
	dir, err := os.MkdirTemp("", "tollgate-bench")
	check(err)
	return dir
}

func startProcess(dir string, env []string, args ...string) *process {
	p := &process{exec.Command(args[0], args[1:]...), dir}
	output, err := os.Create(dir + "/output")
	check(err)
	defer output.Close()
	_, err = p.StdinPipe() // some stop at the end of their input
	check(err)
	p.Stdout, p.Stderr, p.Env, p.SysProcAttr = output, output, append(os.Environ(), env...), &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(p.Start())
	return p
}

func (p *process) stop() {
	_ = p.Process.Kill()
	_ = p.Wait() // which says that it was killed
	check(os.RemoveAll(p.dir))
}

// await polls until the program is ready.
func (p *process) await(ready func() bool) {
	for deadline := time.Now().Add(20 * time.Second); !ready(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			output, _ := os.ReadFile(p.dir + "/output")
			check(fmt.Errorf("%s did not start:\n%s", p.Path, output))
		}
	}
}

// stat returns a field of /proc/PID/stat, by its number in proc(5).
func (p *process) stat(field int) float64 {
	data, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.Process.Pid))
	check(err)
	value, err := strconv.ParseFloat(strings.Fields(string(data[strings.LastIndexByte(string(data), ')')+1:]))[field-3], 64)
	check(err)
	return value
}

// cpuDuring returns the user and system time, in ms, that the process takes while f runs.
func (p *process) cpuDuring(f func()) float64 {
	const userTime, systemTime, msPerUnit = 14, 15, 10
	before := p.stat(userTime) + p.stat(systemTime)
	f()
	return (p.stat(userTime) + p.stat(systemTime) - before) * msPerUnit
}

// resident returns its memory in KB, without the pages of its program file.
func (p *process) resident() float64 {
	data, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", p.Process.Pid))
	check(err)
	var size, resident, ofFiles int
	_, err = fmt.Sscan(string(data), &size, &resident, &ofFiles)
	check(err)
	return float64((resident-ofFiles)*os.Getpagesize()) / 1000
}

// holdTo keeps this program, and those that it starts, to a range of cores.
func holdTo(first, last int) {
	check(exec.Command("taskset", "--all-tasks", "--cpu-list", "--pid", fmt.Sprint(first, "-", last), fmt.Sprint(os.Getpid())).Run())
}

func listenUDP() *net.UDPConn {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(loopback, 0)))
	check(err)
	return conn
}

// freeAddress returns a loopback port that was free a moment ago, for UDP and TCP.
func freeAddress() string {
	for {
		conn := listenUDP()
		address := conn.LocalAddr().String()
		conn.Close()
		if l, err := net.Listen("tcp", address); err == nil {
			l.Close()
			return address
		}
	}
}

// ask sends a datagram, and returns the answer or "".
func ask(address, request string) string {
	conn, err := net.Dial("udp", address)
	check(err)
	defer conn.Close()
	conn.SetDeadline(time.Now().Add(2 * time.Second))
	_, _ = conn.Write([]byte(request)) // a failure shows as no answer
	answer := make([]byte, 8192)
	n, _ := conn.Read(answer)
	return string(answer[:n])
}
