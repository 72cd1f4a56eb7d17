package records

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"

	"github.com/rs/zerolog"
)

// fill sets fields at random, by reflection, so that one added later is not forgotten.
func fill(v reflect.Value, random *rand.Rand) {
	texts := []string{"plain", `"`, `\`, "<", ">", "&", "\x00\n", "\x7f", "é\u2028", "\xff"}
	switch {
	case random.IntN(4) == 0:
	case v.Type() == reflect.TypeFor[Time]():
		v.Set(reflect.ValueOf(At(time.Unix(random.Int64N(4e9), random.Int64N(1e9)))))
	case v.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			fill(field, random)
		}
	case v.Kind() == reflect.String:
		v.SetString(texts[random.IntN(len(texts))])
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.CanFloat():
		v.SetFloat(float64(random.Int64N(1<<random.IntN(40))) / 1e4)
	case v.CanInt():
		v.SetInt(int64(random.Int32()) - 1000)
	default:
		v.SetUint(random.Uint64N(128))
	}
}

func TestOurJSONIsTheLibrarys(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 1000 {
		e := entry{Clock: int64(i), Record: new(Record)}
		fill(reflect.ValueOf(e.Record).Elem(), random)
		if i%10 == 0 {
			e.Record, e.Done = nil, []string{"a", `"`}
		}
		want, err := json.Marshal(e)
		if got := e.appendLine(nil); err != nil || string(got) != string(want)+"\n" {
			t.Fatalf("got  %swant %s (%v)", got, want, err)
		}
	}
}

func TestAFigureThatIsNoNumberLosesNoRecord(t *testing.T) {
	r, back := ended("a"), new(Record)
	r.Caller.MOS, r.Callee.Loss = math.NaN(), math.Inf(1)
	if err := json.Unmarshal(r.appendJSON(nil), back); err != nil || back.DurationMS != r.DurationMS {
		t.Errorf("read back %+v (%v)", back, err)
	}
}

func TestLogEventHasTheRecordsFields(t *testing.T) {
	r := ended("a")
	r.Name = `",{}:\` + "\x00é"
	var line bytes.Buffer
	log := zerolog.New(&line)
	log.Log().EmbedObject(r).Int("version", Version).Send()
	var got, want any
	data, _ := json.Marshal(r)
	if err := errors.Join(json.Unmarshal(line.Bytes(), &got), json.Unmarshal(data, &want)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("logged %s (%v)", &line, err)
	}
}
