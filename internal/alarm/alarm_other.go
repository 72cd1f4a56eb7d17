//go:build !linux || portable

package alarm

func kernelAlarm() Alarm { return nil }
